import { dirname, join, relative } from "node:path";
import { anyOf } from "../../../base/text.js";
import { type Diagnosis, type Evidence, yamlWord } from "../evidence.js";

/** A refused connection is not among these: loopback is up, so that is the build's own server. */
const NO_NETWORK = anyOf(
  /Temporary failure (?:resolving|in name resolution)|Name or service not known|Network is unreachable/,
  /(?:[Cc]ould(?: not|n't)|[Uu]nable to) resolve (?:host|proxy)|\bBad hostname\b/,
  /\b(?:EAI_AGAIN|ENOTFOUND|ENETUNREACH|UnknownHostException)\b|dial (?:tcp|udp)\b.*(?:lookup|unreachable)/,
  /\bno such host\b|[Ff]ailed to lookup address|There appears to be trouble with your network/,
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
    create: "run `npm install --package-lock-only`, `git add` the lock file",
  },
  {
    key: "pip",
    output: /Could not find a version that satisfies|\bpip\._vendor\./,
    lists: /(?:^|\/)(?:[\w-]*requirements[\w.-]*|requirements\/[\w.-]+)\.txt$/,
    usual: "requirements.txt",
    create: "list what pip installs in a tracked requirements file",
  },
] as const;

const RECORD =
  "Add `network: record` to the matrix's `defaults`, and debfarm records the build's downloads and replays them.";

export const NETWORK_ACCESS: Diagnosis = {
  kind: "network-access",
  patterns: [{ line: NO_NETWORK, within: 40 }],
  explain: ({ line, lines }, evidence) =>
    evidence.target.settings.network || evidence.target.settings.record
      ? undefined
      : {
          message: `the build reached for the network, and builds run offline: ${line.trim().slice(0, 200)}`,
          hint: `${RECORD} ${withoutRecording(lines.join("\n"), evidence)}`,
        },
};

function withoutRecording(output: string, { source, target }: Evidence): string {
  const manager = PACKAGE_MANAGERS.find((each) => each.output.test(output));
  if (!manager) return "Or get what it downloads from Build-Depends.";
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
    return `As it is, it asked for something that the files under \`fetch.${key}\` do not list. You can also add it there.`;
  }
  // Paths in a matrix start from the matrix's own folder.
  const folder = target.place ? dirname(target.place.file) : source.root;
  const paths = [...fetched, lacking ?? join(source.root, usual)].map((path) =>
    yamlWord(relative(folder, path)),
  );
  const value = paths.length > 1 ? `[${paths.join(", ")}]` : paths[0];
  return `Or ${lacking ? "" : `${create}, and `}have debfarm download the packages first: \`fetch: {${key}: ${value}}\`.`;
}

/** From dockerfiles/relay/with-relay.sh. */
export const AUTHORITY_SHIPPED: Diagnosis = {
  kind: "authority-shipped",
  patterns: [{ line: /^debfarm: error: (\S+) holds a copy of the system's certificates/ }],
  explain: ({ subject }) => ({
    message: `${subject} holds a copy of the system's certificates, to which \`network: record\` adds an authority of its own`,
    hint: "Link to /etc/ssl/certs/ca-certificates.crt instead, or join the files in /usr/share/ca-certificates.",
  }),
};
