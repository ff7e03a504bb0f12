import { readdirSync, readlinkSync, rmSync } from "node:fs";
import { mkdir, readdir, rename, stat, symlink } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError, type Place } from "../../base/failure.js";
import { findProgram } from "../../base/files.js";
import { type CheckedFile, describeFile } from "../../base/hash.js";
import { scriptPath, scriptText } from "../../base/scripts.js";
import { withScratch } from "../../system/cache/cache.js";
import { isIntact } from "../../system/cache/checked-file.js";
import { cacheEntry } from "./cache-entry.js";
import { readContent, statOf } from "./disk.js";
import { requireTool, runTool } from "./host-tool.js";
import { decodeName, fsPath } from "./names.js";
import { packedTree } from "./packed-tree.js";
import type { InContainer, ScanOptions } from "./scan.js";
import { linkFile, Tree, type TreeFile, type TreeFolder } from "./tree.js";

export interface Packed {
  kind: "dsc" | "tarball";
  name: string;
  sha256: string;
  /** The file itself, and then those that it lists. Not called if the cache has the tree. */
  files(): Promise<CheckedFile[]>;
  place?: Place;
}

type Sums = Pick<CheckedFile, "size" | "sha256">;

interface Listing {
  files: TreeFile[];
  folders: TreeFolder[];
}

/** The tree in a .dsc or tarball, with its own times and modes. Quilt patches are not applied. */
export async function unpack(packed: Packed, options: ScanOptions): Promise<Tree> {
  const { inContainer, cache } = options;
  if (inContainer && (!findProgram(toolFor(packed), process.env) || (await withScratch(cache, foldsCase))))
    return unpackInContainer(packed, options, inContainer);
  const { folder, record } = await cacheEntry<Listing>(options, {
    area: "unpacked",
    inputs: [packed.kind, packed.sha256],
    make: async (entry, scratch) => {
      const tree = join(entry, "tree");
      // By the file system's clock, which may not be ours.
      const began = Math.floor((await stat(entry)).mtimeMs / 1000);
      await rename(await extract(packed, scratch, options.signal), tree);
      return list(tree, began, options.signal);
    },
    isSound: async (entry) => statOf(join(entry, "tree")) !== undefined,
  });
  return new Tree(join(folder, "tree"), record.files, record.folders);
}

function toolFor({ kind }: Packed): string {
  return kind === "dsc" ? "dpkg-source" : "tar";
}

/** As a Mac's disk does, where Makefile would overwrite makefile. */
async function foldsCase(folder: string): Promise<boolean> {
  await mkdir(join(folder, "case"));
  return statOf(join(folder, "CASE")) !== undefined;
}

/** The tree stays in the tar that comes back. Its folder is there only to stand for it in paths. */
async function unpackInContainer(packed: Packed, options: ScanOptions, run: InContainer): Promise<Tree> {
  const { kind, name } = packed;
  const tarIn = (entry: string, sums: Sums): CheckedFile => ({
    ...sums,
    name,
    file: join(entry, "tree.tar"),
  });
  const { folder, record } = await cacheEntry<Sums>(options, {
    area: "unpacked",
    inputs: [kind, packed.sha256, "tar"],
    async make(entry): Promise<Sums> {
      const links = Object.fromEntries((await packed.files()).map((each) => [`in/${each.name}`, each.file]));
      const texts = { "unpack.sh": scriptText("source/unpack.sh") };
      const script = { script: "repack-source.sh", args: [kind, name], texts, links, packages: ["dpkg-dev"] };
      await run(script, async ({ ok, output, out }) => {
        if (!ok) throw cannotUnpack(packed, output.trimEnd().split("\n").slice(-10));
        await rename(join(out, "tree.tar"), join(entry, "tree.tar"));
      });
      await mkdir(join(entry, "tree/debian"), { recursive: true });
      const { size, sha256 } = await describeFile(join(entry, "tree.tar"));
      return { size, sha256 };
    },
    isSound: (entry, sums) => isIntact(options.cache, tarIn(entry, sums)),
  });
  return packedTree(tarIn(folder, record), join(folder, "tree"), options);
}

function cannotUnpack(packed: Packed, lines: string[]): DebfarmError {
  return new DebfarmError("input", {
    kind: "bad-source",
    message: `${toolFor(packed)} cannot unpack ${packed.name}: ${lines.find((line) => /error|^tar\b/.test(line)) ?? lines.at(-1)}`,
    hint: "Check that the file is what its name says, and that this machine has its decompressor.",
    lines,
    place: packed.place,
  });
}

/** Returns the top of the tree. */
async function extract(packed: Packed, scratch: string, signal: AbortSignal): Promise<string> {
  const { kind, name } = packed;
  requireTool(
    toolFor(packed),
    `unpack ${name}`,
    `Install the package ${kind === "dsc" ? "dpkg-dev" : "tar"}.`,
  );
  const [inputs, top] = [join(scratch, "in"), join(scratch, "out")];
  await mkdir(inputs);
  for (const file of await packed.files()) await symlink(file.file, join(inputs, file.name));
  const command = ["/bin/sh", scriptPath("source/unpack.sh"), kind, `./${name}`, top];
  const { ok, lines } = await runTool(command, { cwd: inputs, signal });
  if (!ok) throw cannotUnpack(packed, lines);
  const [first, ...others] = await readdir(top, { withFileTypes: true });
  return kind === "tarball" && first?.isDirectory() && others.length === 0 ? join(top, first.name) : top;
}

async function list(root: string, began: number, signal: AbortSignal): Promise<Listing> {
  const listing: Listing = { files: [], folders: [] };
  const ahead = [""];
  for (const prefix of ahead) {
    for (const name of readdirSync(fsPath(`${root}/${prefix}`), "buffer").map(decodeName)) {
      const path = prefix + name;
      const stats = statOf(`${root}/${path}`);
      if (!stats || name === ".git") continue;
      const time = Math.max(Math.floor(Number(stats.mtimeMs) / 1000), 0);
      // What a diff has just changed has no time of its own.
      const own = { path, mode: Number(stats.mode) & 0o777, ...(time < began && { mtime: time }) };
      if (stats.isDirectory()) {
        listing.folders.push(own);
        ahead.push(`${path}/`);
      } else if (stats.isSymbolicLink()) {
        const target = readlinkSync(fsPath(`${root}/${path}`), "buffer");
        listing.files.push({ ...own, ...linkFile(path, target) });
      } else if (stats.isFile()) {
        const content = await readContent(`${root}/${path}`, signal, () => {});
        listing.files.push({ ...own, kind: own.mode & 0o100 ? "executable" : "file", ...content });
      } else {
        // Under root, tar makes device files, through which any user could reach a disk.
        rmSync(fsPath(`${root}/${path}`));
      }
    }
  }
  listing.folders.sort((a, b) => (a.path < b.path ? -1 : 1));
  return listing;
}
