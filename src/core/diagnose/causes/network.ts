import { anyOf } from "../../../base/text.js";
import type { Diagnosis } from "../evidence.js";

/** A refused connection is not among these: loopback is up, so that is the build's own server. */
const NO_NETWORK = anyOf(
  /Temporary failure (?:resolving|in name resolution)|Name or service not known|Network is unreachable/,
  /(?:[Cc]ould(?: not|n't)|[Uu]nable to) resolve (?:host|proxy)|\bBad hostname\b/,
  /\b(?:EAI_AGAIN|ENOTFOUND|ENETUNREACH|UnknownHostException)\b|dial (?:tcp|udp)\b.*(?:lookup|unreachable)/,
  /\bno such host\b|Could not transfer artifact|[Ff]ailed to lookup address|There appears to be trouble with your network/,
  /^npm (?:ERR!|error) code ENOTCACHED/,
  /^ERROR: Could not find a version that satisfies .*\(from versions: none\)/,
);

export const NETWORK_ACCESS: Diagnosis = {
  kind: "network-access",
  patterns: [{ line: NO_NETWORK, within: 40 }],
  explain: ({ line }, { target: { settings } }) =>
    settings.network || settings.record
      ? undefined
      : {
          message: `the build reached for the network, and builds run offline: ${line.trim().slice(0, 200)}`,
          hint: `Add \`network: record\` to the matrix's \`defaults\`${settings.fetch.npm.length + settings.fetch.pip.length > 0 ? ", in the place of `fetch`" : ""}. debfarm then records what the build downloads, and replays it from the second build on.`,
        },
};

/** From dockerfiles/relay/with-relay.sh. */
export const AUTHORITY_SHIPPED: Diagnosis = {
  kind: "authority-shipped",
  patterns: [{ line: /^debfarm: error: (\S+) holds a copy of the system's certificates/ }],
  explain: ({ subject }) => ({
    message: `${subject} holds a copy of the system's certificates, to which \`network: record\` adds an authority of its own`,
    hint: "Link to /etc/ssl/certs/ca-certificates.crt instead, or join the files in /usr/share/ca-certificates.",
  }),
};
