// Package URLs: https://github.com/package-url/purl-spec
import type { Package } from "../../inputs/apt/package.js";
import type { Release } from "../../model/distros/release.js";
import type { FetchedFile } from "../../model/events.js";

export function debPurl(
  { distro, codename }: Release,
  { name, version, arch }: Pick<Package, "name" | "version" | "arch">,
): string {
  return purl(["deb", distro, name], version, { arch, distro: codename });
}

/** A plain file has none. */
export function fetchedPurl({ kind, name, version, file }: FetchedFile): string | undefined {
  if (kind === "file") return undefined;
  return kind === "npm"
    ? purl(["npm", ...name.split("/")], version)
    : purl(["pypi", name], version, file ? { file_name: file } : {});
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
