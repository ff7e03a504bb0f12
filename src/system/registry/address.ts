import { DebfarmError } from "../../base/failure.js";
import { quote } from "../../model/debian/syntax.js";
import type { RegistryAddress } from "../../model/matrix.js";

const HOST = /^(\[[0-9a-f:]+\]|[a-z0-9]([a-z0-9.-]*[a-z0-9])?)(:\d{1,5})?$/;
/** From the distribution specification. */
const PATH_PART = /^[a-z0-9]+((\.|_|__|-+)[a-z0-9]+)*$/;
const LONGEST_NAME = 255;
const EXAMPLE = "Write it as REGISTRY/PATH, such as registry.example/team/debfarm.";

/** Reads REGISTRY/PATH. The scheme is https, or on loopback http, unless one is written. */
export function parseRegistryAddress(written: string): RegistryAddress {
  // The address is not quoted, as it may hold a password.
  if (written.includes("@"))
    throw badAddress(
      "a registry's address cannot hold credentials or a digest",
      `${EXAMPLE} Credentials come from \`docker login\`.`,
    );
  const [, scheme, rest = ""] = /^(?:(https?):\/\/)?(.*?)\/?$/is.exec(written.trim()) ?? [];
  const refuse = (problem: string, hint = EXAMPLE): DebfarmError =>
    badAddress(`${quote(written)} ${problem}`, hint);
  if (rest.length > LONGEST_NAME) throw refuse(`is longer than ${LONGEST_NAME} characters`);

  const [first = "", ...parts] = rest.split("/");
  const host = first.toLowerCase();
  // An engine would take any other first word for a user of Docker Hub.
  const isHost =
    HOST.test(host) && (/[.:]/.test(host) || host === "localhost") && URL.canParse(`http://${host}`);
  if (!isHost) throw refuse("does not start with a registry's host");
  if (parts.length === 0) throw refuse("has no path after the registry's host");
  if (parts.at(-1)?.includes(":")) throw refuse("ends in a tag", "Leave the tag out: debfarm makes its own.");
  if (!parts.every((part) => PATH_PART.test(part)))
    throw refuse(
      "has a path that registries refuse",
      "Use lower-case letters and digits, joined by . _ - or /.",
    );

  const isHub = /^(index\.)?docker\.io$/.test(host);
  const protocol = scheme ?? (isLoopback(new URL(`http://${host}`)) ? "http" : "https");
  return {
    name: [host, ...parts].join("/"),
    origin: new URL(`${protocol}://${isHub ? "registry-1.docker.io" : host}`).origin,
    path: parts.join("/"),
  };
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

function badAddress(message: string, hint: string): DebfarmError {
  return new DebfarmError("input", { kind: "bad-registry", message, hint });
}
