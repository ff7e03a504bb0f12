// Package URLs: https://github.com/package-url/purl-spec
import type { Package } from "../../inputs/apt/package.js";
import { fetcherOf } from "../../inputs/fetch/fetchers.js";
import type { Release } from "../../model/distros/release.js";
import type { FetchedFile } from "../../model/downloads.js";

export function debPurl(
  { distro, codename }: Release,
  { name, version, arch }: Pick<Package, "name" | "version" | "arch">,
): string {
  return purl(["deb", distro, name], version, { arch, distro: codename });
}

export function fetchedPurl(file: FetchedFile): string | undefined {
  const parts = fetcherOf(file).packageUrl(file);
  return parts && purl(parts.path, file.version, parts.qualifiers);
}

/** The qualifiers come sorted by name. */
function purl(path: string[], version?: string, qualifiers: Record<string, string> = {}): string {
  const query = Object.entries(qualifiers).map(([key, value]) => `${key}=${encode(value)}`);
  const suffix = `${version ? `@${encode(version)}` : ""}${query.length > 0 ? `?${query.join("&")}` : ""}`;
  return `pkg:${path.map(encode).join("/")}${suffix}`;
}

/** The specification leaves letters, digits, `.-_~` and the colon as they are. */
function encode(text: string): string {
  return encodeURIComponent(text)
    .replace(/[!'()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll("%3A", ":");
}
