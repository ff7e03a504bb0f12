import { DebfarmError } from "../../../base/failure.js";
import { quote } from "../../../inputs/matrix/problems.js";
import type { RepositoryOptions } from "../steps.js";

/** An origin also names the key's file on users' machines, so it must be one plain word. */
export function isOrigin(text: unknown): boolean {
  return typeof text === "string" && /^[A-Za-z0-9][\w+.-]{0,99}$/.test(text);
}

/** The .sources file is public, so it may hold no credentials. */
export function isPublicUrl(text: unknown): boolean {
  if (typeof text !== "string" || !/^[a-z][a-z0-9+]*:\/[!-~]+$/.test(text) || !URL.canParse(text))
    return false;
  const { username, password, search, hash } = new URL(text);
  return !username && !password && !search && !hash;
}

export function checkRepositoryOptions({ url, origin }: RepositoryOptions): void {
  if (url !== undefined && !isPublicUrl(url)) {
    throw new DebfarmError("input", {
      kind: "usage",
      message: `--url ${quote(url.replace(/\?.*/s, "?..."))} is not a public address of a folder`,
      hint: "Write it as https://apt.example.org/hello, with no credentials, query or spaces.",
    });
  }
  if (origin !== undefined && !isOrigin(origin)) {
    throw new DebfarmError("input", {
      kind: "usage",
      message: `--origin ${quote(origin)} is not one word`,
      hint: "Use letters, digits and . + - _",
    });
  }
}
