import type { Diagnosis } from "../evidence.js";
import { anyOf } from "../landmarks.js";

/** A refused connection is not among these: loopback is up, so that is the build's own server. */
const NO_NETWORK = anyOf(
  /Temporary failure (?:resolving|in name resolution)|Name or service not known|Network is unreachable/,
  /(?:[Cc]ould(?: not|n't)|[Uu]nable to) resolve (?:host|proxy)|\bBad hostname\b/,
  /\b(?:EAI_AGAIN|ENOTFOUND|ENETUNREACH|UnknownHostException)\b|dial (?:tcp|udp)\b.*(?:lookup|unreachable)/,
  /^npm (?:ERR!|error) code ENOTCACHED/,
  /^ERROR: Could not find a version that satisfies .*\(from versions: none\)/,
);

export const NETWORK_ACCESS: Diagnosis = {
  kind: "network-access",
  signs: [{ line: NO_NETWORK, within: 40 }],
  explain: ({ line }, { target }) =>
    target.settings.network
      ? undefined
      : {
          message: `the build reached for the network, and builds run offline: ${line.trim().slice(0, 200)}`,
          hint: "Get what it downloads from Build-Depends or with `fetch` in the matrix (pip, npm, files), or commit it to the repository. As a last resort, `network: true` in the matrix lets the build online, and the report records that.",
        },
};
