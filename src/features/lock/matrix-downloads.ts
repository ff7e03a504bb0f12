import { readFile } from "node:fs/promises";
import { parseDsc } from "../../model/debian/dsc.js";
import type { Reporter } from "../../model/events.js";
import type { Matrix, Target } from "../../model/matrix.js";
import type { Download } from "../../system/net/download.js";
import type { Services } from "../../system/workspace.js";

/** What the matrix itself pins by checksum: sources at a URL, and the keys that a template's steps are given. */
export async function matrixDownloads(
  { pool }: Services,
  { packages }: Matrix,
  { settings }: Target,
  reporter: Reporter,
): Promise<Download[]> {
  const downloads: Download[] = (settings.dockerfile ? settings.repos : []).flatMap(({ key }) =>
    "url" in key ? { ...key, name: "a repository's key" } : [],
  );
  for (const { archive } of packages) {
    if (!archive?.sha256 || archive.location.startsWith("/")) continue;
    const main = { name: archive.name, url: archive.location, sha256: archive.sha256 };
    downloads.push(main);
    if (archive.kind !== "dsc") continue;
    const [file = ""] = await pool.fetchAll([main], reporter);
    for (const { name, sha256 = "" } of parseDsc(await readFile(file, "utf8"), main.name).files)
      downloads.push({ name, sha256, url: new URL(encodeURIComponent(name), main.url).href });
  }
  return downloads;
}
