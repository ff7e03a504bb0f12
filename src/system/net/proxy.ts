import { BlockList, isIP } from "node:net";
import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError } from "../../base/failure.js";

/** The proxy that the usual variables choose for a URL. Lower-case names win, as in curl. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv): URL | undefined {
  const scheme = url.protocol.slice(0, -1);
  const name = [`${scheme}_proxy`, "all_proxy"].flatMap((n) => [n, n.toUpperCase()]).find((n) => env[n]);
  const value = name && env[name];
  const exceptions = (env.no_proxy || env.NO_PROXY || "").toLowerCase().split(/[\s,]+/);
  if (!value || exceptions.some((exception) => exempts(exception, url))) return undefined;

  const address = value.includes("://") ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  throw new DebfarmError("machine", {
    kind: "network",
    message: `${name} is ${withoutCredentials(value)}, which is not the address of an HTTP proxy`,
    hint: `Write it as http://HOST:PORT, with special characters in a password percent-encoded, or add ${url.hostname} to no_proxy.`,
  });
}

/** A host name without the brackets that URLs put around an IPv6 address. */
export function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

function exempts(exception: string, url: URL): boolean {
  const host = bareHost(url);
  if (exception === "*" || exception === host) return true;
  if (exception.includes("/")) return inSubnet(host, exception);
  const [, name, port] = /^(?:\*?\.)?(.+?)(?::(\d+))?$/.exec(exception) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  return name !== undefined && (url.hostname === name || url.hostname.endsWith(`.${name}`));
}

function inSubnet(host: string, subnet: string): boolean {
  const [network = "", bits = ""] = subnet.split("/");
  const version = isIP(host);
  if (version === 0 || version !== isIP(network)) return false;
  if (!/^\d+$/.test(bits) || Number(bits) > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  list.addSubnet(network, Number(bits), family);
  return list.check(host, family);
}
