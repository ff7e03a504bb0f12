// npm's own cache (cacache), as `npm install` would have left it. npm 7 to 11 share this layout.
import { createHash } from "node:crypto";
import { sha256 } from "../../../base/hash.js";
import type { LockedPackage } from "./lock.js";

/** npm asks for a package's versions in a short or a full form, and its cache tells the two apart. */
const ACCEPTS = [
  "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8, */*",
  "application/json",
];

export function contentPath(integrity: string): string {
  const [algorithm, digest = ""] = integrity.split("-");
  return `_cacache/content-v2/${algorithm}/${fanOut(Buffer.from(digest, "base64").toString("hex"))}`;
}

/** Where a registry usually has a package's tarball. */
export function tarballUrl(registry: string, { name, version }: LockedPackage): string {
  return `${registry}${name}/-/${name.split("/").at(-1)}-${version}.tgz`;
}

export function versionsUrl(registry: string, name: string): string {
  return `${registry}${name.replace("/", "%2f")}`;
}

/**
 * npm finds a tarball by its hash alone if the lock file has its URL. For the others it asks the
 * registry first, so these files, by path, hold that answer.
 */
export function cachedAnswers(wanted: { registry: string; locked: LockedPackage }[]): Record<string, string> {
  const files: Record<string, string> = {};
  const lists = new Map<string, { name: string; versions: Record<string, unknown> }>();
  for (const { registry, locked } of wanted) {
    const { name, version, integrity } = locked;
    const tarball = tarballUrl(registry, locked);
    Object.assign(files, indexFile(tarball, integrity, [{}]));
    const list = lists.get(versionsUrl(registry, name)) ?? { name, versions: {} };
    list.versions[version] = { name, version, dist: { tarball, integrity } };
    lists.set(versionsUrl(registry, name), list);
  }
  for (const [url, list] of lists) {
    const body = JSON.stringify({ ...list, "dist-tags": {} });
    const integrity = `sha512-${createHash("sha512").update(body).digest("base64")}`;
    const requests = ACCEPTS.map((accept) => ({ accept }));
    Object.assign(files, { [contentPath(integrity)]: body }, indexFile(url, integrity, requests));
  }
  return files;
}

function indexFile(url: string, integrity: string, requests: object[]): Record<string, string> {
  const key = `make-fetch-happen:request-cache:${new URL(url).href}`;
  const lines = requests.map((reqHeaders) => {
    const metadata = { time: 1, url, reqHeaders, resHeaders: {}, options: { compress: true } };
    const entry = JSON.stringify({ key, integrity, time: 1, metadata });
    return `\n${createHash("sha1").update(entry).digest("hex")}\t${entry}`;
  });
  return { [`_cacache/index-v5/${fanOut(sha256(key))}`]: lines.join("") };
}

function fanOut(hex: string): string {
  return `${hex.slice(0, 2)}/${hex.slice(2, 4)}/${hex.slice(4)}`;
}
