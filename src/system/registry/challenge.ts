/** What a 401 answer asks for. */
export type Challenge = { scheme: "basic" } | { scheme: "bearer"; realm: string; service?: string };

/** A scheme, or one of its parameters, whose quoted value may hold commas (RFC 9110, 11.6.1). */
const ITEM = /([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

/** Reads WWW-Authenticate. Of several challenges, a token is preferred. */
export function parseChallenge(header = ""): Challenge | undefined {
  const schemes = new Map<string, Map<string, string>>();
  let parameters = new Map<string, string>();
  for (const [, name = "", quoted, bare] of header.matchAll(ITEM)) {
    const value = quoted?.replace(/\\(.)/g, "$1") ?? bare;
    if (value === undefined) {
      parameters = new Map();
      schemes.set(name.toLowerCase(), parameters);
    } else parameters.set(name.toLowerCase(), value);
  }
  const bearer = schemes.get("bearer");
  const realm = bearer?.get("realm");
  if (realm) return { scheme: "bearer", realm, service: bearer?.get("service") };
  return schemes.has("basic") ? { scheme: "basic" } : undefined;
}
