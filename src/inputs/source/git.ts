import { type SpawnSyncReturns, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import PQueue from "p-queue";
import { inTurn } from "../../base/abort.js";
import { DebfarmError } from "../../base/failure.js";
import { decodeName, encodeName } from "./names.js";

export interface IndexEntry {
  path: string;
  mode: "file" | "executable" | "link" | "submodule";
  /** The id of its content in the repository. */
  object: string;
  state: "normal" | "sparse" | "unmerged";
}

/** Which of the work tree's properties git believes: core.fileMode and core.symlinks. */
export interface Trust {
  modes: boolean;
  links: boolean;
}

const MODES: Record<string, IndexEntry["mode"]> = {
  100755: "executable",
  120000: "link",
  160000: "submodule",
};
const STATES: Record<string, IndexEntry["state"]> = { S: "sparse", M: "unmerged" };

/** Git sets most of these for its hooks. They would point every folder and submodule at the hook's repository. */
const REPOSITORY_VARIABLES =
  /^GIT_(DIR|(IMPLICIT_)?WORK_TREE|(INDEX|GRAFT|SHALLOW)_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX)$/;
/** GIT_CONFIG hides the repository's settings from `git config`, and the others change what `count.paths` means. */
const MISLEADING_VARIABLES = /^GIT_(CONFIG|\w+_PATHSPECS)$/;

/** The index's entries at and below `folder`, relative to it, each once. */
export async function readIndex(folder: string, signal: AbortSignal): Promise<IndexEntry[]> {
  const entries: IndexEntry[] = [];
  // A record is "<tag> <mode> <object> <stage>\t<path>".
  await git(folder, ["ls-files", "-z", "-t", "--stage"], signal, (record) => {
    const path = decodeName(record.subarray(record.indexOf("\t") + 1));
    if (path === entries.at(-1)?.path) return;
    const mode = MODES[record.toString("latin1", 2, 8)] ?? "file";
    const object = record.toString("latin1", 9, record.indexOf(" ", 9));
    entries.push({ path, mode, object, state: STATES[record.toString("latin1", 0, 1)] ?? "normal" });
  });
  return entries;
}

export async function readTrust(folder: string, signal: AbortSignal): Promise<Trust> {
  const trust = { modes: true, links: true };
  const args = ["config", "-z", "--bool", "--get-regexp", "^core\\.(filemode|symlinks)$"];
  await git(folder, args, signal, (record) => {
    const [key, value] = record.toString().split("\n");
    trust[key === "core.filemode" ? "modes" : "links"] = value === "true";
  });
  return trust;
}

/** Those of `paths` that .gitattributes hands to Git LFS. */
export async function managedByLfs(folder: string, paths: string[], signal: AbortSignal): Promise<string[]> {
  const input = Buffer.concat(paths.map((path) => encodeName(`${path}\0`)));
  // Three records a path: the path, the attribute, its value.
  const records: string[] = [];
  const args = ["check-attr", "-z", "--stdin", "filter"];
  await git(folder, args, signal, (record) => records.push(record.toString()), input);
  return paths.filter((_, index) => records[index * 3 + 2] === "lfs");
}

/** A matrix may list thousands of sources, and each process takes four descriptors. */
const running = new PQueue({ concurrency: 16 });

function git(...call: Parameters<typeof runGit>): Promise<void> {
  const [, , signal] = call;
  return inTurn(running, { signal }, () => runGit(...call));
}

/** Runs a command that only reads, and hands over its NUL-terminated records as they arrive. */
async function runGit(
  folder: string,
  args: string[],
  signal: AbortSignal,
  onRecord: (record: Buffer) => void,
  input?: Buffer,
): Promise<void> {
  const env = gitEnvironment();
  // core.fsmonitor would have git start a daemon, or run a program that the repository names.
  const child = spawn("git", ["-C", folder, "-c", "core.fsmonitor=", ...args], { env, signal });
  let rest: Buffer = Buffer.alloc(0);
  let complaint = "";
  child.stdout.on("data", (chunk: Buffer) => {
    rest = Buffer.concat([rest, chunk]);
    for (let end = rest.indexOf(0); end >= 0; end = rest.indexOf(0)) {
      onRecord(rest.subarray(0, end));
      rest = rest.subarray(end + 1);
    }
  });
  child.stderr.on("data", (chunk: Buffer) => {
    complaint += chunk;
  });
  // If git stops before it has read its input, its exit code tells why.
  child.stdin.on("error", () => {}).end(input);

  const [code] = await once(child, "close").catch((error: NodeJS.ErrnoException) => {
    signal.throwIfAborted();
    throw noGit(error);
  });
  const nothingSet = args[0] === "config" && code === 1;
  if (code !== 0 && !nothingSet) throw gitFailure(folder, complaint);
}

export function gitEnvironment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !REPOSITORY_VARIABLES.test(name) && !MISLEADING_VARIABLES.test(name),
  );
  return { ...Object.fromEntries(inherited), LC_ALL: "C", GIT_OPTIONAL_LOCKS: "0" };
}

export function noGit({ code }: NodeJS.ErrnoException): DebfarmError {
  const message = `cannot run git, which lists the files to build (${code})`;
  return new DebfarmError("machine", { kind: "no-git", message, hint: "Install git, and put it on PATH." });
}

export function gitFailure(folder: string, complaint: string): DebfarmError {
  if (/not a git repository \(or any/.test(complaint)) {
    return new DebfarmError("input", {
      kind: "not-a-repository",
      message: `${folder} is not in a git repository, and debfarm builds the files that git tracks`,
      hint: "Run `git init && git add .` there, or point source.path at a checkout.",
    });
  }
  const trustCommand = /git config --global --add safe\.directory .*/.exec(complaint)?.[0];
  if (trustCommand) {
    return new DebfarmError("input", {
      kind: "dubious-ownership",
      message: `git refuses to read the repository of ${folder}, because another user owns it`,
      hint: `Run debfarm as that user or, if you trust the repository: ${trustCommand}`,
    });
  }
  return new DebfarmError("input", {
    kind: "git-failed",
    message: `git cannot list the files in ${folder}: ${complaint.trim().split("\n").join("; ")}`,
    hint: "Check that `git status` works there.",
  });
}

/** Runs a command that only reads, and waits for it. */
export function gitSync(folder: string, args: string[], input?: string): SpawnSyncReturns<string> {
  const options = { input, env: gitEnvironment(), encoding: "utf8" as const, maxBuffer: Infinity };
  return spawnSync("git", ["-C", folder, "-c", "core.fsmonitor=", ...args], options);
}
