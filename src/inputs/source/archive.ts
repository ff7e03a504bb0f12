// A source that is a .dsc or an upstream tarball, on this machine or at a URL.
import { readFile, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError, type Place } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import { parseDsc, parseOrigName } from "../../model/debian/dsc.js";
import type { SourceArchive } from "../../model/matrix.js";
import { localFile } from "./local-file.js";
import type { ReadOptions } from "./scan.js";
import type { Tree } from "./tree.js";
import { unpack } from "./unpack.js";

export interface Unpacked {
  tree: Tree;
  archive: { name: string; sha256: string };
  /** The upstream tarballs that it came with, under their own names. */
  tarballs(): Promise<CheckedFile[]>;
}

interface Wanted {
  name: string;
  /** An absolute path or a URL. */
  location: string;
  sha256?: string;
  /** Where that checksum stands, for messages. */
  statedBy: string;
}

const LARGEST_DSC_BYTES = 16 << 20;

export async function readArchive(archive: SourceArchive, options: ReadOptions): Promise<Unpacked> {
  const { kind, name, location, place } = archive;
  const obtainAll = (files: Wanted[]): Promise<CheckedFile[]> =>
    Promise.all(files.map((file) => obtain(file, place, options)));
  const self = { ...archive, statedBy: "the matrix" };
  if (kind === "tarball" && archive.sha256 && isUrl(location)) {
    const files = (): Promise<CheckedFile[]> => obtainAll([self]);
    const tree = await unpack({ kind, name, sha256: archive.sha256, files, place }, options);
    return { tree: tree.without(".pc"), archive: { name, sha256: archive.sha256 }, tarballs: files };
  }

  const main = await obtain(self, place, options);
  const shownAs = isUrl(location) ? name : location;
  if (kind === "dsc" && main.size > LARGEST_DSC_BYTES)
    throw badSource(`${name} is too large to be a .dsc`, place);
  const dsc = kind === "dsc" ? parseDsc(await readFile(main.file, "utf8"), shownAs) : undefined;
  const listed = (dsc?.files ?? []).map(
    (file): Wanted => ({ ...file, location: beside(location, file.name), statedBy: name }),
  );
  // A download is known by its checksum, but a local file may have changed since it was unpacked.
  if (!isUrl(location)) await obtainAll(listed);
  const files = async (): Promise<CheckedFile[]> => [main, ...(await obtainAll(listed))];
  const tree = await unpack({ kind, name, sha256: main.sha256, files, place }, options);
  return {
    // A 1.0 package may ship quilt's state, which its rules then rely on.
    tree: dsc?.format === "1.0" ? tree : tree.without(".pc"),
    archive: { name, sha256: main.sha256 },
    tarballs: async () => (dsc ? obtainAll(listed.filter((file) => parseOrigName(file.name))) : [main]),
  };
}

function isUrl(location: string): boolean {
  return !location.startsWith("/");
}

function beside(location: string, name: string): string {
  return isUrl(location) ? new URL(encodeURIComponent(name), location).href : join(dirname(location), name);
}

async function obtain(wanted: Wanted, place: Place | undefined, options: ReadOptions): Promise<CheckedFile> {
  const { name, location, sha256, statedBy } = wanted;
  const wrongSum = (message: string): DebfarmError => {
    const hint = `Find out why the file differs before you change the checksum in ${statedBy}.`;
    return new DebfarmError("input", { kind: "checksum-mismatch", message, hint, place });
  };
  if (!isUrl(location)) {
    const found = await localFile(options.cache, location);
    if (!found) throw badSource(`${statedBy} names ${location}, which does not exist`, place);
    if (sha256 === undefined || found.sha256 === sha256) return found;
    throw wrongSum(`the sha256 of ${location} is ${found.sha256}, but ${statedBy} says ${sha256}`);
  }
  const quiet = { signal: options.signal, log: (): void => {}, progress: (): void => {} };
  const download = { name, sha256: sha256 ?? "", url: location };
  try {
    const [file = ""] = await options.pool.fetchAll([download], quiet);
    return { name, file, size: (await stat(file)).size, sha256: download.sha256 };
  } catch (error) {
    const [failure] = error instanceof DebfarmError ? error.failures : [];
    if (failure?.kind === "checksum-mismatch") throw wrongSum(failure.message);
    if (failure?.kind !== "download-missing") throw error;
    const hint = `Check ${withoutCredentials(location)}. Archives drop a version once a newer one replaces it.`;
    throw new DebfarmError("input", { ...failure, hint, place });
  }
}

function badSource(message: string, place?: Place): DebfarmError {
  const hint =
    "Name a .dsc that has all its files beside it, as `apt-get source --download-only` leaves them.";
  return new DebfarmError("input", { kind: "bad-source", message, hint, place });
}
