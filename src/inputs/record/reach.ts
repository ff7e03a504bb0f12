// Where a recorded build's requests may go.
import { type LookupAddress, lookup } from "node:dns";
import { BlockList, isIP, type LookupFunction } from "node:net";
import { withoutCredentials } from "../../base/credentials.js";
import type { Failure } from "../../base/failure.js";
import type { Settings } from "../../model/matrix.js";
import { bareHost } from "../../system/net/proxy.js";

export type Reach = Pick<Settings, "mirrors" | "hosts">;

/** A request that debfarm does not pass on. The build may well do without it. */
export class Refusal extends Error {
  readonly failure: Failure;

  constructor(kind: string, url: string, why: string, hint: string) {
    super(`${withoutCredentials(url)} was refused: ${why}`);
    this.failure = { kind, message: this.message, hint };
  }
}

/** A server that decodes such a path would leave its prefix. */
const LEAVES_PREFIX = /(\/|%2f|%5c)(\.|%2e){2}(\/|%2f|%5c|;|$)/i;

const SUBNETS = [
  ...["0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16", "172.16.0.0/12"],
  ...[
    "192.0.0.0/24",
    "192.168.0.0/16",
    "224.0.0.0/3",
    "::/96",
    "64:ff9b:1::/48",
    "fc00::/7",
    "fe80::/9",
    "ff00::/8",
  ],
];

/** Made on first use, as every run loads this file. */
let blocked: BlockList | undefined;

function privateNetworks(): BlockList {
  const list = new BlockList();
  for (const [network = "", bits] of SUBNETS.map((subnet) => subnet.split("/"))) {
    if (isIP(network) === 6) list.addSubnet(network, Number(bits), "ipv6");
    else {
      list.addSubnet(network, Number(bits), "ipv4");
      // The same addresses, as NAT64 writes them.
      list.addSubnet(`64:ff9b::${network}`, 96 + Number(bits), "ipv6");
    }
  }
  return list;
}

export function isPrivate(address: string): boolean {
  blocked ??= privateNetworks();
  return blocked.check(address, isIP(address) === 6 ? "ipv6" : "ipv4");
}

/** The URL below `from`, moved below `to`. Undefined for one that is elsewhere. */
function moved(url: URL, from: string, to: string): URL | undefined {
  const prefix = withoutCredentials(new URL(from).href).replace(/\/$/, "");
  const plain = url.origin + url.pathname;
  if (plain !== prefix && !plain.startsWith(`${prefix}/`)) return undefined;
  const rest = plain.slice(prefix.length);
  if (LEAVES_PREFIX.test(rest)) return undefined;
  return new URL(to.replace(/\/$/, "") + rest + url.search);
}

function longestMove(url: URL, pairs: [from: string, to: string][]): URL | undefined {
  const byLength = pairs.toSorted(([a], [b]) => b.length - a.length);
  return byLength.map(([from, to]) => moved(url, from, to)).find(Boolean);
}

/** Where a URL is fetched from, if a mirror has it. */
export function mirrored(url: URL, { mirrors = {} }: Reach): URL | undefined {
  return longestMove(url, Object.entries(mirrors));
}

/** The URL that a mirror's own URL stands for. */
export function unmirrored(url: URL, { mirrors = {} }: Reach): URL | undefined {
  return longestMove(
    url,
    Object.entries(mirrors).map(([prefix, mirror]) => [mirror, prefix]),
  );
}

export interface Route {
  url: URL;
  /** The user has named it, so its address may be private. */
  isNamed: boolean;
}

/** `asked` is the build's own URL, which a redirect may have led from. */
export function routeTo(url: URL, reach: Reach, asked: string): Route {
  // Mirrors put their own URLs into their indexes and redirects.
  const ownUrls = Object.values(reach.mirrors ?? {}).map((mirror): [string, string] => [mirror, mirror]);
  const onMirror = longestMove(url, ownUrls);
  const mirror = mirrored(url, reach);
  if (onMirror && !mirror) return { url: onMirror, isNamed: true };

  if (!mirror && mirrored(new URL(url.href.replace(/%2f|%5c|;/gi, "-")), reach))
    throw new Refusal("host-refused", asked, "its path could lead out of the mirror", "Correct the URL.");

  const host = bareHost(url).replace(/\.$/, "");
  const fitting = (reach.hosts ?? ["*"]).filter((pattern) =>
    pattern.startsWith("*") ? host.endsWith(pattern.slice(1)) : host === pattern,
  );
  if (fitting.length === 0) {
    const hint = `If the build should have it, add ${host} to \`hosts\` in the matrix.`;
    throw new Refusal("host-refused", asked, `\`hosts\` does not list ${host}`, hint);
  }
  const isNamed = mirror !== undefined || fitting.some((pattern) => pattern !== "*");
  if (!isNamed && isIP(host) && isPrivate(host)) throw privateAddress(asked, host, host);
  return { url: mirror ?? url, isNamed };
}

/** Checks the very addresses that are then connected to, so a name cannot change its answer in between. */
export function publicLookup(asked: string): LookupFunction {
  return (host, options, done) =>
    lookup(host, { ...options, all: true }, (error, found: LookupAddress[] = []) => {
      const refused = found.find(({ address }) => isPrivate(address));
      if (error || refused) done(error ?? privateAddress(asked, host, refused?.address ?? ""), []);
      else if (options.all) done(null, found);
      else done(null, found[0]?.address ?? "", found[0]?.family);
    });
}

function privateAddress(asked: string, host: string, address: string): Refusal {
  const why = `${host === address ? "it leads to" : `${host} has`} the private address ${address}`;
  const hint = `If the build may reach that, name the host in the matrix: \`hosts: ["*", "${host}"]\`. Or name it as a mirror.`;
  return new Refusal("private-address", asked, why, hint);
}
