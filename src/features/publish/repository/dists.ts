// apt reads InRelease, and from there only files whose names never get other bytes: indexes by their
// checksum, and the pool. So the one rename of InRelease takes a suite from its old state to its new.
import { readdir, rm } from "node:fs/promises";
import { join, posix } from "node:path";
import { digestOf } from "../../../base/hash.js";
import { gpgSign, type SigningKey } from "../gpg.js";
import type { Publishing } from "../steps.js";
import { type Index, indexesOf, releaseFile } from "./indexes.js";
import type { Suite } from "./state.js";
import type { Writer } from "./writer.js";

/** The indexes of this many updates are kept, as a client or a proxy may still hold an earlier InRelease. */
const KEPT_UPDATES = 10;

export interface Dist {
  folder: string;
  indexes: Index[];
  release: string;
  signed: NonNullable<Suite["signed"]>;
}

/** Keeps the suite's signatures if they still cover it. */
export async function signedDist(
  context: Publishing,
  suite: Suite,
  { origin, key, publicKey }: { origin: string; key: SigningKey; publicKey: string },
): Promise<Dist> {
  const folder = `dists/${suite.codename}`;
  const indexes = indexesOf(suite);
  const last = suite.signed;
  if (last) {
    const release = releaseFile(origin, suite, indexes, last.date);
    if (last.covers === digestOf([release, publicKey])) return { folder, indexes, release, signed: last };
  }
  // apt ignores a Release file that is older than the one that it has.
  const date = Math.max(Date.now(), last?.date ?? 0);
  const release = releaseFile(origin, suite, indexes, date);
  const signed = {
    date,
    covers: digestOf([release, publicKey]),
    inline: (await gpgSign(context, key, "--clearsign", release)).toString(),
    detached: (await gpgSign(context, key, "--detach-sign", release)).toString(),
    indexes: [indexes.map(({ sha256 }) => sha256), ...(last?.indexes ?? [])].slice(0, KEPT_UPDATES),
  };
  return { folder, indexes, release, signed };
}

export async function writeDists(repo: string, writer: Writer, dists: Dist[]): Promise<void> {
  for (const dist of dists)
    for (const index of dist.indexes)
      await writer.write(`${byHash(dist, index)}/${index.sha256}`, index.bytes);
  for (const { folder, signed } of dists) await writer.write(`${folder}/InRelease`, signed.inline);

  for (const dist of dists) {
    const { folder, indexes, release, signed } = dist;
    // These files, under fixed names, are for tools other than apt.
    for (const { path, bytes } of indexes) await writer.write(`${folder}/${path}`, bytes);
    await writer.write(`${folder}/Release`, release);
    await writer.write(`${folder}/Release.gpg`, signed.detached);
    const kept = new Set(signed.indexes.flat());
    for (const hashes of new Set(indexes.map((index) => join(repo, byHash(dist, index)))))
      for (const name of await readdir(hashes))
        if (/^[0-9a-f]{64}$/.test(name) && !kept.has(name)) await rm(join(hashes, name));
  }
}

function byHash({ folder }: Dist, { path }: Index): string {
  return `${folder}/${posix.dirname(path)}/by-hash/SHA256`;
}
