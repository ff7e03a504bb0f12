// A tree that stays in the tar that a container wrote. Nothing of it is unpacked on this machine, so no link
// leads anywhere, and names that differ only in case stay apart.
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { DebfarmError } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import { quote } from "../../model/debian/syntax.js";
import { cachedJson, cachePath } from "../../system/cache/cache.js";
import { decodeName } from "./names.js";
import type { ScanOptions } from "./scan.js";
import { linkFile, Tree, type TreeFile, type TreeFolder } from "./tree.js";

interface Listing {
  files: TreeFile[];
  folders: TreeFolder[];
}

/** The files keep their modes. A time of 0 means none. */
export async function packedTree(
  tar: CheckedFile,
  root: string,
  { cache, signal }: ScanOptions,
): Promise<Tree> {
  const { files, folders } = await cachedJson(cachePath(cache, "unpacked", `${tar.sha256}.json`), () =>
    list(tar, signal),
  );
  return new Tree(
    root,
    files.map((file) => ({ ...file, origin: tar.file })),
    folders,
  );
}

async function list(tar: CheckedFile, signal: AbortSignal): Promise<Listing> {
  const extract = (await import("tar-stream")).default.extract({ filenameEncoding: "latin1" } as object);
  const reading = pipeline(
    createReadStream(tar.file, { highWaterMark: 1 << 20 }),
    extract as unknown as Writable,
    { signal },
  );
  reading.catch(() => {});
  const listing: Listing = { files: [], folders: [] };
  const folders = new Set([""]);
  const seen = new Set<string>();
  for await (const entry of extract) {
    const {
      name,
      type,
      size = 0,
      mode = 0,
      linkname,
      mtime,
      byteOffset,
    } = entry.header as typeof entry.header & { byteOffset: number };
    const path = decodeName(Buffer.from(name, "latin1")).replace(/\/$/, "");
    const [, parent = "", last] = /^(?:(.+)\/)?([^/]+)$/s.exec(path) ?? [];
    if (!last || last === "." || last === ".." || !folders.has(parent) || seen.has(path)) {
      const message = `${tar.name} holds ${quote(path)}, which is no path of a tree`;
      throw new DebfarmError("build", {
        kind: "bad-result",
        message,
        hint: "Check what writes to /build/out.",
      });
    }
    seen.add(path);
    const hash = createHash("sha256");
    for await (const chunk of entry as AsyncIterable<Buffer>) hash.update(chunk);
    const time = Math.floor((mtime?.getTime() ?? 0) / 1000);
    const own = { path, mode: mode & 0o777, ...(time > 0 && { mtime: time }) };
    if (type === "directory") {
      folders.add(path);
      listing.folders.push(own);
    } else if (type === "symlink")
      listing.files.push({ ...own, ...linkFile(path, Buffer.from(linkname ?? "", "latin1")) });
    else if (type === "file")
      listing.files.push({
        ...own,
        kind: mode & 0o100 ? "executable" : "file",
        size,
        offset: byteOffset,
        sha256: hash.digest("hex"),
      });
  }
  await reading;
  return listing;
}
