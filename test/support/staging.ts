import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { sourceReader } from "../../src/inputs/source/read.js";
import type { Release } from "../../src/model/distros/release.js";
import type { SourceSpec } from "../../src/model/matrix.js";
import type { Source } from "../../src/model/source.js";
import { Pool } from "../../src/system/net/pool.js";
import { tempFolder } from "./cleanup.js";
import { exec } from "./process.js";

const signal = new AbortController().signal;

export const release = (codename: string) => ({ distro: "debian", codename, number: "13" }) as Release;

type Options = Partial<SourceSpec> & { cache?: string; exclude?: string[] };

export function readerOf(path: string, { cache = tempFolder(), exclude = [], ...spec }: Options = {}) {
  return sourceReader(
    { path, packaging: ["debian"], include: [], ...spec },
    { cache, exclude, signal, pool: new Pool(cache, { offline: false }) },
  );
}

export const readSource = (path: string, options?: Options) => readerOf(path, options)(release("trixie"));

export const pathsOf = (source: Source) => source.files.map((file) => file.path);

export async function tarOf(source: Source): Promise<string> {
  const file = join(tempFolder(), "source.tar");
  await source.writeTar(file, signal);
  return file;
}

/** The folder that GNU tar makes of the source. */
export async function unpack(source: Source): Promise<string> {
  const folder = join(tempFolder(), "tree");
  mkdirSync(folder);
  await exec("tar", ["-xpf", await tarOf(source), "-C", folder]);
  return folder;
}
