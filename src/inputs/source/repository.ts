// The repository that a build gets under `git: true`: the present commit's history, its tags and the index.
// It is put together from nothing, so no remote, credential, hook, stash or other branch can come along.
import { spawnSync } from "node:child_process";
import { readdir, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { readIfPresent } from "../../base/files.js";
import { digestOf } from "../../base/hash.js";
import type { TarEntry } from "../../base/tar.js";
import type { SourceSpec } from "../../model/matrix.js";
import type { Repository } from "../../model/source.js";
import { cacheEntry } from "./cache-entry.js";
import { realPathOf, statOf } from "./disk.js";
import { gitEnvironment, gitFailure, gitSync } from "./git.js";
import { runTool } from "./host-tool.js";
import { decodeName } from "./names.js";
import type { ScanOptions } from "./scan.js";

/** One repository: the source's, or a submodule's. */
interface Checkout {
  folder: string;
  /** Below the top of the staged tree. */
  path: string;
  /** Set if the source is not at the top of its repository. */
  prefix: string;
  head: string;
  /** The small files of .git, in Latin-1, as names need not be UTF-8. */
  files: Record<string, string>;
}

export function readRepository(spec: SourceSpec, options: ScanOptions): Repository {
  const checkouts = checkoutsIn(realPathOf(spec.path), "", spec);
  let entries: Promise<TarEntry[]> | undefined;
  return {
    digest: digestOf(checkouts.map(({ folder: _, ...rest }) => rest)),
    entries(): Promise<TarEntry[]> {
      entries ??= Promise.all(checkouts.map((each, index) => entriesOf(each, `git/${index}`, options))).then(
        (all) => all.flat(),
      );
      return entries;
    },
  };
}

function gitIn(folder: string): (command: string, input?: string) => string {
  return (command, input) => {
    const args = ["-C", folder, "-c", "core.fsmonitor=", ...command.split(" ")];
    const given = input === undefined ? undefined : Buffer.from(input, "latin1");
    const { status, stdout, stderr } = spawnSync("git", args, {
      input: given,
      env: gitEnvironment(),
      maxBuffer: Infinity,
    });
    if (status !== 0) throw gitFailure(folder, String(stderr));
    return stdout.toString("latin1");
  };
}

function checkoutsIn(folder: string, path: string, spec: SourceSpec): Checkout[] {
  const git = gitIn(folder);
  const head = gitSync(folder, ["rev-parse", "--quiet", "--verify", "HEAD"]).stdout.trim();
  if (!head) {
    const message = `\`git: true\` gives the build the present commit, and ${folder} has none yet`;
    throw new DebfarmError("input", { kind: "no-commit", message, hint: "Make one.", place: spec.place });
  }
  const name = git("rev-parse --symbolic-full-name HEAD").trim();
  const isBranch = name.startsWith("refs/heads/");
  const index = git("ls-files -z --stage");
  const shallow = readIfPresent(
    resolve(folder, gitSync(folder, ["rev-parse", "--git-path", "shallow"]).stdout.trim()),
  );
  const isSha256 = head.length === 64;
  const files = {
    HEAD: isBranch ? `ref: ${name}\n` : `${head}\n`,
    // How long a short hash is depends on the size of the whole repository.
    config: `[core]\nrepositoryformatversion = ${Number(isSha256)}\nabbrev = ${git("rev-parse --short HEAD").trim().length}\n${isSha256 ? "[extensions]\nobjectformat = sha256\n" : ""}`,
    "packed-refs":
      (isBranch ? `${head} ${name}\n` : "") +
      git("for-each-ref --merged=HEAD --format=%(objectname)%20%(refname) refs/tags"),
    ...(shallow && { shallow: shallow.toString("latin1") }),
    "debfarm-index": index,
    "debfarm-modified": git("ls-files -z --modified"),
  };
  const submodules = [...index.matchAll(/(?:^|\0)160000 \w+ 0\t([^\0]+)/g)]
    .map(([, inner = ""]) => decodeName(Buffer.from(inner, "latin1")))
    .filter((inner) => statOf(join(folder, inner, ".git")));
  return [
    { folder, path, prefix: git("rev-parse --show-prefix").replace(/\n$/, ""), head, files },
    ...submodules.flatMap((inner) => checkoutsIn(join(folder, inner), join(path, inner), spec)),
  ];
}

async function entriesOf(checkout: Checkout, name: string, options: ScanOptions): Promise<TarEntry[]> {
  const { folder, path, prefix, head, files } = checkout;
  const git = gitIn(folder);
  const emptyTree = git("hash-object -t tree --stdin", "").trim();
  const refs = (files["packed-refs"] ?? "").match(/^\w+/gm) ?? [];
  const staged =
    git("diff-index --cached --relative --no-abbrev --diff-filter=AM HEAD").match(
      /(?<= 1[02]\d{4} \w+ )\w+/g,
    ) ?? [];
  const objects = [head, ...refs, ...staged];
  const { folder: packs } = await cacheEntry(options, {
    area: "packs",
    inputs: [objects, files.shallow],
    make: async (entry, scratch) => {
      await writeFile(join(scratch, "objects"), `${objects.join("\n")}\n`);
      const pack = 'git -c pack.packSizeLimit=0 pack-objects --quiet --revs --stdout <"$1" >"$2"';
      const command = [
        "/bin/sh",
        "-c",
        `${pack} && git index-pack "$2"`,
        "sh",
        join(scratch, "objects"),
        join(entry, "pack-history.pack"),
      ];
      const { ok, lines } = await runTool(command, { cwd: folder, signal: options.signal });
      if (!ok) throw gitFailure(folder, lines.join("\n"));
      return {};
    },
  });
  const texts = {
    ...files,
    "packed-refs": files["packed-refs"] + (prefix && folderAsTop(git, prefix, emptyTree)),
  };
  return [
    { name: `${name}/debfarm-path`, content: path || "." },
    ...Object.entries(texts).map(([file, text]) => ({
      name: `${name}/${file}`,
      content: Buffer.from(text, "latin1"),
    })),
    ...(await readdir(packs))
      .filter((file) => /\.(pack|idx)$/.test(file))
      .map((file) => ({ name: `${name}/objects/pack/${file}`, file: join(packs, file) })),
  ];
}

/** Replace refs that let the source's folder stand for each commit's whole tree. The commits keep their hashes. */
function folderAsTop(git: ReturnType<typeof gitIn>, prefix: string, emptyTree: string): string {
  const trees = [...new Set(git("log --no-show-signature --format=%T HEAD").trim().split("\n"))];
  const inner = git(
    "cat-file --batch-check=%(objectname)",
    trees.map((tree) => `${tree}:${prefix}\n`).join(""),
  ).split("\n");
  return trees
    .map(
      (tree, index) =>
        `${/^\w+$/.test(inner[index] ?? "") ? inner[index] : emptyTree} refs/replace/${tree}\n`,
    )
    .join("");
}
