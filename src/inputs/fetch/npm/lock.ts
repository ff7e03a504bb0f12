import { withoutCredentials } from "../../../base/credentials.js";
import { DebfarmError, orUndefined } from "../../../base/failure.js";
import { readText } from "../read-text.js";

/** An entry of package-lock.json's `packages`. */
interface Entry {
  name?: string;
  version?: string;
  resolved?: string;
  integrity?: string;
  link?: boolean;
  inBundle?: boolean;
  optional?: boolean;
  os?: string | string[];
  cpu?: string | string[];
  libc?: string | string[];
}

export interface LockedPackage {
  name: string;
  version: string;
  /** Absent when npm was told to leave the registry out of the lock file. */
  resolved?: string;
  /** The strongest of its hashes, such as `sha512-…`. */
  integrity: string;
  lock: string;
}

const ALGORITHMS = ["sha512", "sha384", "sha256", "sha1"];
const NAME = /^(@[\w.~!*'()-]+\/)?[\w.~!*'()-]+$/;
const WRITE_IT_ANEW = "Write it anew with `npm install --package-lock-only`, using npm 7 or later.";
/** Node's names for processors, where they differ from Debian's. */
const CPUS: Record<string, string> = {
  amd64: "x64",
  armel: "arm",
  armhf: "arm",
  i386: "ia32",
  ppc64el: "ppc64",
};

/** The tarballs that `npm ci` needs on Linux with glibc, on any of these Debian architectures. */
export async function readLock(lock: string, architectures: string[]): Promise<LockedPackage[]> {
  const refuse = (message: string, hint = WRITE_IT_ANEW): DebfarmError =>
    new DebfarmError("input", { kind: "bad-npm-lock", message, hint, place: { file: lock } });
  const text = await readText(lock);
  const entries = orUndefined(() => Object.entries<Entry | null>(JSON.parse(text ?? "").packages));
  if (!entries) {
    const hint = `\`fetch.npm\` takes a package-lock.json or npm-shrinkwrap.json. ${WRITE_IT_ANEW}`;
    throw refuse("this is not an npm lock file of version 2 or 3", hint);
  }
  const cpus = architectures.map((arch) => CPUS[arch] ?? arch);
  return entries.flatMap(([path, written]): LockedPackage[] => {
    const entry: Entry = Object(written);
    if (!isDownloaded(path, entry) || (entry.optional && !fits(entry, cpus))) return [];
    const name = String(entry.name ?? path.split("node_modules/").at(-1));
    const { version, resolved } = entry;
    if (resolved !== undefined && !(/^https?:\/\//.test(resolved) && URL.canParse(resolved))) {
      throw refuse(
        `${name} comes from ${withoutCredentials(String(resolved))}, which cannot be used offline`,
        "Depend on a published version or a tarball's URL, or on a copy in the repository (`file:`).",
      );
    }
    if (!NAME.test(name) || typeof version !== "string")
      throw refuse(`${path} has no valid name and version`);
    const integrity = strongest(String(entry.integrity));
    if (!integrity) {
      const hint = "Delete the lock file and node_modules, and run `npm install --package-lock-only`.";
      throw refuse(`${name}@${version} has no integrity hash`, hint);
    }
    return [{ name, version, resolved, integrity, lock }];
  });
}

/** The project's own folders and tarballs are not downloaded, nor is what comes inside another package. */
function isDownloaded(path: string, { link, resolved, inBundle, integrity }: Entry): boolean {
  const isLocal = !path.includes("node_modules/") || link || String(resolved).startsWith("file:");
  return !isLocal && !(inBundle && !integrity);
}

function fits({ os, cpu, libc }: Entry, cpus: string[]): boolean {
  return allows(os, "linux") && allows(libc, "glibc") && cpus.some((each) => allows(cpu, each));
}

function allows(rule: string | string[] = [], value: string): boolean {
  const words = [rule].flat().map(String);
  if (words.includes(`!${value}`)) return false;
  return words.includes(value) || words.includes("any") || words.every((word) => word.startsWith("!"));
}

function strongest(integrity: string): string | undefined {
  const hashes = integrity.split(/\s+/).filter((hash) => /^\w+-[A-Za-z0-9+/]{27,}=*$/.test(hash));
  return ALGORITHMS.flatMap((algorithm) => hashes.filter((hash) => hash.startsWith(`${algorithm}-`)))[0];
}
