import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError } from "../../base/failure.js";
import type { Repo } from "../../model/distros/release.js";
import { toolFailure } from "./runner.js";
import type { IndexSource } from "./sources.js";

interface Cause {
  kind: string;
  sign: RegExp;
  explain(match: RegExpExecArray, archive: string, key: string): { message: string; hint: string };
  /** Replaces the hint for an entry of `repos`, where `mirror` and the distro's keyring play no part. */
  repoHint?: string;
}

/** The sizes in these lines, such as "403 kB", would pass for HTTP statuses. */
const PROGRESS_LINES = /^(Get:\d|Fetched ).*/gm;

const NEW_KEY = "Get the repository's current key from its owner, and name it in `key`.";

const CAUSES: Cause[] = [
  {
    kind: "bad-signature",
    sign: /(?:NO_PUBKEY|Missing key) ([0-9A-F]+)/,
    explain: ([, id], archive, key) => ({
      message: `${archive} is signed by the key ${id}, which is not in ${key}`,
      hint: key.startsWith("/usr/share/keyrings/")
        ? "That keyring is older than the release: upgrade its package, or set `base: pull`."
        : "If the distro has a new key, install its keyring package, or name the key under `distros`.",
    }),
    repoHint: NEW_KEY,
  },
  {
    kind: "expired-release",
    sign: /Release file for \S+ is (expired|not valid yet)/,
    explain: ([, state], archive) => ({
      message: `the Release file of ${archive} is ${state}`,
      hint: "Check this machine's clock. If it is right, the mirror is out of date: name another in `mirror`.",
    }),
    repoHint:
      "Check this machine's clock. If it is right, the repository's owner has to sign a new Release file. Until then, change this entry's `url` to a current copy, or remove the entry from `repos`.",
  },
  {
    kind: "network",
    sign: /Certificate verification failed.*/,
    explain: ([reason], archive) => ({
      message: `could not read ${archive}: ${reason}`,
      hint: "If its certificate is from an authority of your own, name that authority's file in NODE_EXTRA_CA_CERTS.",
    }),
  },
  {
    kind: "network",
    sign: /NODATA|NOSPLIT/,
    explain: (_, archive) => ({
      message: `what came from ${archive} is not a signed Release file`,
      hint: "A proxy or a login page may have answered in its place. Check the network and the proxy variables.",
    }),
    repoHint:
      "Check this entry's `url`: a web page, a proxy or a login page may have answered in the repository's place.",
  },
  {
    kind: "bad-signature",
    sign: /(EXPKEYSIG|REVKEYSIG|BADSIG|signatures were invalid|SHA1 is not considered secure).*/,
    explain: ([reason], archive, key) => ({
      message: `the signature of ${archive} does not hold against ${key}: ${reason}`,
      hint: NEW_KEY,
    }),
  },
  {
    kind: "repository-refused",
    sign: /\b(401|403)\s+\w.*/,
    explain: ([status], archive) => ({
      message: `${archive} answered ${status.replace(/\s+/g, " ")}`,
      hint: "If it needs credentials, write them in its URL: https://user:password@host/path.",
    }),
  },
  {
    kind: "network",
    sign: /(Could not (resolve|connect)|Unable to connect|Temporary failure|Connection (failed|timed out)|Error reading from server|Hash Sum mismatch|File has unexpected size|\b(429|50[0234])\s+\w).*/,
    explain: ([reason], archive) => ({
      message: `could not read ${archive}: ${reason.replace(/\s+/g, " ")}`,
      hint: "Check the network and the proxy variables, or build from the cache with --offline.",
    }),
    repoHint:
      "Check this entry's `url`, the network and the proxy variables, or build from the cache with --offline.",
  },
  {
    kind: "network",
    sign: /Failed to fetch \S+\/(Packages|by-hash)\S*\s+404\s/,
    explain: (_, archive) => ({
      message: `${archive} answered 404 for a list of packages that its Release file names`,
      hint: "A mirror that is being updated does this. Run again later, or name another in `mirror`.",
    }),
    repoHint:
      "A repository that is being updated does this. Run again later, and tell its owner if it lasts.",
  },
  {
    kind: "bad-signature",
    sign: /is not signed/,
    explain: (_, archive) => ({
      message: `${archive} is not signed`,
      hint: "debfarm uses only signed repositories. For single files, list the .debs in `install`.",
    }),
  },
  {
    kind: "repository-missing",
    sign: /does not have a Release file|\b404\s+\w|doesn't have the component '[^']*'|component misspelt/,
    explain: ([reason], archive) => ({
      message: `${archive} ${reason.includes("component") ? "lacks one of the components" : "was not found"}`,
      hint: "Check its URL, suite and components. An ended release may have moved to its distro's archive host.",
    }),
    repoHint:
      "Check this entry's `url`, `suite` (by default the target's codename) and `components`. If the repository lacks this release, list it only on the targets that it has.",
  },
];

/** Older apts end with 0 after a failed download, so their words count as well. */
export function explainUpdate(
  ok: boolean,
  output: string,
  { archives, key }: IndexSource,
): DebfarmError | undefined {
  const complaints = output
    .split("\n")
    .filter((line) => /^(E: |Err:|W: (Failed|GPG|Skipping|An error))/.test(line));
  if (ok && complaints.length === 0) return undefined;
  const blamed = archives.findLast(({ suite }) => complaints[0]?.includes(suite)) ?? archives[0];
  // Only the archives that the matrix lists have a key of their own.
  const repo = blamed && "key" in blamed ? (blamed as Repo) : undefined;
  const archive = `${repo ? "the `repos` entry " : ""}${withoutCredentials(blamed?.url ?? "")} ${blamed?.suite}`;
  const place = repo?.place && { place: repo.place };
  const said = output.replace(PROGRESS_LINES, "");
  for (const { kind, sign, explain, repoHint } of CAUSES) {
    const match = sign.exec(said);
    if (!match) continue;
    const { message, hint } = explain(match, archive, key.name);
    const lines = complaints.slice(-4);
    return new DebfarmError("build", { kind, message, hint: (repo && repoHint) || hint, lines, ...place });
  }
  const { blame, failures } = toolFailure(`read the index of ${archive}`, output);
  return new DebfarmError(blame, { ...failures[0], ...place });
}
