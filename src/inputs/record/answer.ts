import { withoutCredentials } from "../../base/credentials.js";
import { sha256 } from "../../base/hash.js";
import type { Answer, Question } from "../../model/answers.js";

export const NO_BODY = { size: 0, sha256: sha256("") };

/** A question, with what only its server may see. */
export interface Request {
  question: Question;
  url: string;
  /** Passed on, but not recorded. */
  headers?: Record<string, string>;
}

export function requestFor(url: string, more: Omit<Question, "name"> = {}, secrets: string[] = []): Request {
  const name = secrets.reduce((left, secret) => left.replaceAll(secret, "***"), withoutCredentials(url));
  return { url, question: { name, ...(name !== url && { hidden: sha256(url) }), ...more } };
}

/** The request that an answer was given to, as far as that is recorded. */
export function requestOf({ name, hidden, method, accept, gitProtocol, post }: Question): Request {
  return { url: name, question: { name, hidden, method, accept, gitProtocol, post } };
}

/** dockerfiles/relay/replay.pl computes the same. */
export function keyOf({ name, hidden, method, accept, gitProtocol, post }: Question): string {
  return sha256([method ?? "GET", hidden ?? sha256(name), accept, gitProtocol, post].join("\n"));
}

export function mayChange({ kind }: Answer): boolean {
  return kind === "index" || kind === "file";
}

export function hasBody({ method, size }: Answer): boolean {
  return method !== "HEAD" && size > 0;
}

const VERSION = /\d\.\d|[0-9a-f]{12}/;
const MOVING_VERSION = /SNAPSHOT|latest|nightly|current|refs\/heads/i;
const LISTING = /\/$|\.(json|xml|html?|toml|ya?ml|txt)$|\/[^/.]*$|\d$/;

/** `start` is the beginning of the body. When in doubt, text is an index: that only makes a lock larger. */
export function kindOf({ name, post, status, headers }: Omit<Answer, "kind">, start: Buffer): Answer["kind"] {
  if (status !== 200) return "index";
  if (post)
    return start.includes("packfile\n") || start.includes("PACK\0") || start.includes("NAK\n")
      ? "pack"
      : "index";
  const { pathname } = new URL(name);
  const isVersioned = VERSION.test(pathname) && !MOVING_VERSION.test(pathname);
  const type = headers?.["content-type"] ?? "";
  // The first line of git's list of refs holds a NUL.
  const isText = !start.includes(0) || pathname.endsWith("/info/refs");
  if (!isText) return isVersioned ? "artefact" : "file";
  return isVersioned && !LISTING.test(pathname) && !/json|html/.test(type) ? "artefact" : "index";
}

/** The head that a build gets. */
export function headersOf({ headers, size }: Answer): Record<string, string> {
  return { ...headers, "content-length": String(size) };
}
