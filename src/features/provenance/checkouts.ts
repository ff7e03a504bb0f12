// Which commits a build's files come from.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { withoutCredentials } from "../../base/credentials.js";
import type { Job } from "../../core/build/job.js";
import { realPathOf } from "../../inputs/source/disk.js";
import { gitEnvironment } from "../../inputs/source/git.js";
import { within } from "../../inputs/source/names.js";
import type { Checkout } from "../../model/result.js";

type State = Omit<Checkout, "role" | "path">;

const SCP_ADDRESS = /^(?:[^/:]*@)?([\w.-]+):(?!\/\/|:)\/?(\S+)$/;
const NETWORK_SCHEMES = ["http:", "https:", "ssh:", "git:"];

/** Git is asked once for each repository. The reader never rejects: what git cannot vouch for is dirty. */
export function checkoutReader(cache: string): (job: Job) => Promise<Checkout[]> {
  const known = new Map<string, Promise<State>>();
  return (job) => checkoutsOf(cache, job, known);
}

function checkoutsOf(
  cache: string,
  { source, name }: Job,
  known: Map<string, Promise<State>>,
): Promise<Checkout[]> {
  const folders = [
    ...(source.archive ? [] : [["source", source.root] as const]),
    // A .dsc's own packaging is unpacked in the cache, which may lie in any repository.
    ...(within(realPathOf(cache), source.packaging.folder) === undefined
      ? [["packaging", source.packaging.folder] as const]
      : []),
    ["matrix", name.project] as const,
  ];
  const checkouts = new Map<string, Promise<Checkout>>();
  for (const [role, named] of folders) {
    const folder = realPathOf(named);
    const top = repositoryOf(folder);
    if (top === undefined || checkouts.has(top)) continue;
    const state = known.get(top) ?? readState(top);
    known.set(top, state);
    const path = within(top, folder);
    checkouts.set(
      top,
      state.then((read) => ({ role, ...(path && { path }), ...read })),
    );
  }
  return Promise.all(checkouts.values());
}

/** A remote's address as a URL that is fit to publish. One on this machine has none. */
export function publicAddress(remote: string): string | undefined {
  const [, host, path] = SCP_ADDRESS.exec(remote) ?? [];
  const text = host ? `ssh://${host}/${path}` : withoutCredentials(remote);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !NETWORK_SCHEMES.includes(url.protocol)) return undefined;
  return `${url.protocol}//${url.host.toLowerCase()}${url.pathname}`;
}

function repositoryOf(folder: string): string | undefined {
  if (existsSync(join(folder, ".git"))) return folder;
  return dirname(folder) === folder ? undefined : repositoryOf(dirname(folder));
}

async function readState(top: string): Promise<State> {
  const [status, remote] = await Promise.all([
    ask(top, "status --porcelain=v2 --branch --no-ahead-behind --no-renames --untracked-files=no"),
    ask(top, "config --get remote.origin.url"),
  ]);
  const commit = /^# branch\.oid ([0-9a-f]+)$/m.exec(status)?.[1];
  const repository = publicAddress(remote.trim());
  return {
    ...(repository && { repository }),
    ...(commit && { commit }),
    dirty: !commit || /^[^#\n]/m.test(status),
  };
}

function ask(top: string, command: string): Promise<string> {
  const args = ["-C", top, "-c", "core.fsmonitor=", ...command.split(" ")];
  return promisify(execFile)("git", args, { env: gitEnvironment(), maxBuffer: Infinity }).then(
    ({ stdout }) => stdout,
    () => "",
  );
}
