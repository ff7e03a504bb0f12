// The ways to come by an orig tarball that is not at hand as a file. Each result is cached by its inputs.
import { createReadStream, createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { DebfarmError } from "../../base/failure.js";
import { type CheckedFile, sha256OfFile } from "../../base/hash.js";
import { isIntact } from "../../system/cache/checked-file.js";
import { cacheEntry } from "./cache-entry.js";
import { requireTool, runTool } from "./host-tool.js";
import { withoutPatches } from "./quilt.js";
import type { ScanOptions } from "./scan.js";
import { writeTar } from "./tar.js";
import type { Tree } from "./tree.js";

/** 2000-01-01. The changelog's date would give each Debian revision other bytes under the same name. */
const GENERATED_TIME = 946_684_800;

/** The user's own settings would give one tag other bytes on another machine. */
const ARCHIVE_SETTINGS = [
  "tar.umask=022",
  "core.autocrlf=false",
  "core.eol=lf",
  "core.attributesFile=/dev/null",
];

export interface Making extends ScanOptions {
  /** The source's folder. */
  root: string;
}

/** `blob` is that of its delta, which stands for its content. */
export function fromPristineTar(name: string, blob: string, options: Making): Promise<CheckedFile> {
  return cached(name, ["pristine-tar", blob], options, async (file) => {
    const hint = `Install pristine-tar, or put ${name} beside ${options.root}.`;
    requireTool("pristine-tar", `take ${name} from the pristine-tar branch`, hint);
    await run(["pristine-tar", "checkout", file], name, options);
  });
}

export function fromCommit(name: string, top: string, commit: string, options: Making): Promise<CheckedFile> {
  return cached(name, ["commit", commit, options.root], options, async (file, scratch) => {
    const tar = join(scratch, "orig.tar");
    const settings = ARCHIVE_SETTINGS.flatMap((setting) => ["-c", setting]);
    await run(["git", ...settings, "archive", `--prefix=${top}/`, `--output=${tar}`, commit], name, options);
    await compress(tar, file, options.signal);
  });
}

/** Those of `patches` that the tree has applied are taken off first. */
export function fromTree(
  name: string,
  { tree, top, patches = [] }: { tree: Tree; top: string; patches?: Buffer[] },
  options: Making,
): Promise<CheckedFile> {
  const { signal } = options;
  const inputs = ["tree", tree.digest(), top, patches.map((patch) => patch.toString("latin1"))];
  return cached(name, inputs, options, async (file, scratch) => {
    const tar = join(scratch, "orig.tar");
    const pristine = patches.length > 0 ? await withoutPatches(tree, patches, scratch, signal) : tree;
    await writeTar(pristine.movedTo(top), GENERATED_TIME, tar, signal);
    await compress(tar, file, signal);
  });
}

async function cached(
  name: string,
  inputs: unknown[],
  options: Making,
  write: (file: string, scratch: string) => Promise<void>,
): Promise<CheckedFile> {
  const { folder, record } = await cacheEntry<Pick<CheckedFile, "size" | "sha256">>(options, {
    area: "originals",
    inputs: [name, ...inputs],
    make: async (entry, scratch) => {
      const file = join(entry, name);
      await write(file, scratch);
      return { size: (await stat(file)).size, sha256: await sha256OfFile(file) };
    },
    isSound: (entry, sums) => isIntact(options.cache, { ...sums, file: join(entry, name) }),
  });
  return { name, file: join(folder, name), ...record };
}

/** Node's zlib gives other bytes on another system or processor, and an archive takes only one content for a name. */
async function compress(from: string, to: string, signal: AbortSignal): Promise<void> {
  const gzip = new (await import("pako")).Deflate({ gzip: true });
  const ready: Uint8Array[] = [];
  gzip.onData = (chunk) => void ready.push(chunk as Uint8Array);
  async function* compressed(chunks: AsyncIterable<Buffer>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      gzip.push(chunk, false);
      yield* ready.splice(0);
    }
    gzip.push(new Uint8Array(0), true);
    yield* ready;
  }
  await pipeline(createReadStream(from), compressed, createWriteStream(to), { signal });
}

async function run(command: string[], name: string, { root, signal }: Making): Promise<void> {
  const { ok, lines } = await runTool(command, { cwd: root, signal });
  if (ok) return;
  throw new DebfarmError("input", {
    kind: "no-orig",
    message: `${command[0]} cannot make ${name}: ${lines.at(-1)}`,
    hint: `Fetch the upstream branch and its tags, or put that file beside ${root}.`,
    lines,
  });
}
