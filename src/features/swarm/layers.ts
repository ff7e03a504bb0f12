// The files that go into a job, as image layers.
import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { join, posix } from "node:path";
import type { Readable, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import tarStream, { type Pack } from "tar-stream";
import { onDisk } from "../../base/files.js";
import { describeFile } from "../../base/hash.js";
import type { Blob } from "../../system/registry/client.js";

/** The same for all targets of a source, so in a layer of its own it is uploaded and stored once. */
const SHARED = /^(source\.tar$|originals\/)/;

export interface LayerFile extends Blob {
  file: string;
  /** The sha256 of the tar before compression. */
  diffId: string;
}

export interface LayerPlace {
  /** Absolute. It and the folders above it are given to `owner`. */
  folder: string;
  owner: number;
}

/** Writes layers that unpack `tar` in a folder. The same tar gives the same bytes. */
export async function layersOf(tar: Readable, to: LayerPlace, scratch: string): Promise<LayerFile[]> {
  const folder = await mkdtemp(join(scratch, "layers-"));
  const [shared, own] = [startLayer(to), startLayer(to)];
  const extract = tarStream.extract();
  const split = async (): Promise<void> => {
    for await (const entry of extract) {
      const pack = SHARED.test(entry.header.name) ? shared : own;
      const header = { ...entry.header, name: posix.join(to.folder.slice(1), entry.header.name) };
      if (header.type === "file") await pipeline(entry, pack.entry(header) as unknown as Writable);
      else {
        pack.entry(header);
        entry.resume();
      }
    }
    for (const pack of [shared, own]) pack.finalize();
  };
  try {
    const [first, second] = await Promise.all([
      save(shared, join(folder, "shared")),
      save(own, join(folder, "own")),
      pipeline(tar, extract as unknown as Writable),
      split(),
    ]);
    return [first, second];
  } finally {
    for (const stream of [tar, shared, own]) stream.destroy();
  }
}

/** A folder that a layer only implies would become root's. */
function startLayer({ folder, owner }: LayerPlace): Pack {
  const pack = tarStream.pack();
  const names = folder.split("/").slice(1);
  for (const depth of names.keys()) {
    const name = `${names.slice(0, depth + 1).join("/")}/`;
    pack.entry({ name, type: "directory", uid: owner, gid: owner, mtime: new Date(0) });
  }
  return pack;
}

async function save(pack: Pack, file: string): Promise<LayerFile> {
  const hash = createHash("sha256");
  const hashed = async function* (): AsyncGenerator<Buffer> {
    for await (const chunk of pack as AsyncIterable<Buffer>) {
      hash.update(chunk);
      yield chunk;
    }
  };
  await onDisk(file, () => pipeline(hashed, createGzip({ level: 1 }), createWriteStream(file)));
  return { ...(await describeFile(file)), diffId: hash.digest("hex") };
}
