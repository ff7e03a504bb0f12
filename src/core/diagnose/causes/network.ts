import { dirname, join, relative } from "node:path";
import { anyOf } from "../../../base/text.js";
import type { Diagnosis, Evidence } from "../evidence.js";
import { yamlWord } from "../evidence.js";

/** A refused connection is not among these: loopback is up, so that is the build's own server. */
const NO_NETWORK = anyOf(
  /Temporary failure (?:resolving|in name resolution)|Name or service not known|Network is unreachable/,
  /(?:[Cc]ould(?: not|n't)|[Uu]nable to) resolve (?:host|proxy)|\bBad hostname\b/,
  /\b(?:EAI_AGAIN|ENOTFOUND|ENETUNREACH|UnknownHostException)\b|dial (?:tcp|udp)\b.*(?:lookup|unreachable)/,
  /^npm (?:ERR!|error) code ENOTCACHED/,
  /^ERROR: Could not find a version that satisfies .*\(from versions: none\)/,
);

/** The package managers that `fetch` serves: what each prints, and the files that list its downloads. */
const PACKAGE_MANAGERS = [
  {
    key: "npm",
    output: /^npm (?:ERR!|error) /m,
    lists: /(?:^|\/)(?:package-lock|npm-shrinkwrap)\.json$/,
    usual: "package-lock.json",
    create: "Run `npm install --package-lock-only`, and `git add` the lock file.",
  },
  {
    key: "pip",
    output: /Could not find a version that satisfies|\bpip\._vendor\./,
    lists: /(?:^|\/)(?:[\w-]*requirements[\w.-]*|requirements\/[\w.-]+)\.txt$/,
    usual: "requirements.txt",
    create: "List what pip installs in a requirements file, and `git add` it.",
  },
] as const;

export const NETWORK_ACCESS: Diagnosis = {
  kind: "network-access",
  patterns: [{ line: NO_NETWORK, within: 40 }],
  explain: ({ line, lines }, evidence) =>
    evidence.target.settings.network
      ? undefined
      : {
          message: `the build reached for the network, and builds run offline: ${line.trim().slice(0, 200)}`,
          hint: `${offlineAdvice(lines.join("\n"), evidence)} As a last resort, \`network: true\` in the matrix lets the build online, and the report records that.`,
        },
};

function offlineAdvice(output: string, { source, target }: Evidence): string {
  const manager = PACKAGE_MANAGERS.find((each) => each.output.test(output));
  if (!manager) {
    return /\b(?:curl|wget)\b|file DOWNLOAD|urlopen/.test(output)
      ? "Have debfarm download the file first with `fetch: {files: [{url: URL, sha256: SUM}]}` in the matrix, and the build use that copy. Or get it from Build-Depends, or commit it."
      : "Get what it downloads from Build-Depends, commit it to the repository, or download it first with `fetch.files` in the matrix.";
  }
  const { key, lists, usual, create } = manager;
  const tracked = source.files
    .map(({ path }) => path)
    .filter((path) => lists.test(path) && !path.includes("node_modules/"));
  // The files that the build names are the ones it uses. Otherwise the one nearest to the top is likeliest.
  const named = tracked.filter((path) => output.includes(` ${path}`));
  const byDepth = tracked.toSorted(
    (a, b) => a.split("/").length - b.split("/").length || a.length - b.length,
  );
  const fetched = target.settings.fetch[key];
  const wanted = (named.length > 0 ? named : byDepth).map((path) => join(source.root, path));
  const lacking = wanted.find((path) => !fetched.includes(path));
  if (!lacking && fetched.length > 0) {
    return `It asked for something that the files under \`fetch.${key}\` do not list. Add it there.`;
  }
  // Paths in a matrix start from the matrix's own folder.
  const folder = target.place ? dirname(target.place.file) : source.root;
  const paths = [...fetched, lacking ?? join(source.root, usual)].map((path) =>
    yamlWord(relative(folder, path)),
  );
  const value = paths.length > 1 ? `[${paths.join(", ")}]` : paths[0];
  return `${lacking ? "" : `${create} `}Set \`fetch.${key}\` in the matrix's \`defaults\`, and debfarm downloads the packages first: \`fetch: {${key}: ${value}}\`. Or get them from Build-Depends.`;
}
