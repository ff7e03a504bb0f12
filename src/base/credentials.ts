import { orUndefined } from "./failure.js";

const SCHEME = /^[a-z][a-z0-9+.-]*:\/\//i;
const PROXY_VARIABLE = /^(https?|ftp|all)_proxy$/i;
/** Hiding a shorter password on its own would blank out ordinary words of a log. */
const SHORTEST_LONE_SECRET = 4;
/** A user name this long is a token, as in `https://TOKEN:x-oauth-basic@host`. */
const SHORTEST_TOKEN = 20;
/** `TOKEN: none` and `USE_PASSWORD: false` are settings, not secrets. */
const SHORTEST_VARIABLE_SECRET = 8;
const SECRET_VARIABLE = /(token|password|passwd|secret|(api|access|secret|private)[-_]?key)$/i;
const SECRET_PARAMETER =
  /([?&][\w.-]{0,40}?(?:token|password|secret|key|auth|credential|sig|signature)=)([^&#\s]+)/gi;
/** Credentials as .npmrc, .yarnrc, .netrc and .pypirc write them. `${NAME}` is only a reference. */
const SECRET_SETTING = /(?:_auth|auth(?:token|ident)|password)["']?[ \t=:]{1,40}["']?([^\s$"'=:][^\s"']*)/gi;

export function withoutCredentials(url: string): string {
  const { scheme, rest } = split(url);
  return scheme + rest.replace(SECRET_PARAMETER, "$1***");
}

/** Every spelling of the credentials in these URLs and in the proxy variables, longest first. */
export function secretsOf(urls: string[], env: NodeJS.ProcessEnv): string[] {
  const proxies = Object.entries(env).flatMap(([name, url]) =>
    url && PROXY_VARIABLE.test(name) ? [url] : [],
  );
  return longestFirst([...urls, ...proxies].flatMap(secretsOfUrl));
}

/** The credentials in a settings file, such as an .npmrc. */
export function secretsIn(text: string): string[] {
  // A setting that is commented out is still a secret; a comment that speaks of a password is not.
  const settings = text.replace(/^[ \t]*[#;][^=\n]*$/gm, "");
  const values = [...settings.matchAll(SECRET_SETTING)].map(([, value = ""]) => value);
  return longestFirst([...values.filter(canStandAlone), ...urlsIn(text).flatMap(secretsOfUrl)]);
}

/** The credentials in URLs among the values, and the values whose names say that they are secret. */
export function secretsOfVariables(variables: Record<string, string>): string[] {
  return Object.entries(variables).flatMap(([name, value]) => [
    // A log is cleaned line by line, so each line of a value is a secret of its own.
    ...(SECRET_VARIABLE.test(name) ? value.split(/[\r\n]/) : [])
      .map((line) => line.trim())
      .filter((line) => line.length >= SHORTEST_VARIABLE_SECRET),
    ...urlsIn(value).flatMap(secretsOfUrl),
  ]);
}

/** Secrets are hidden longest first, because one may contain another. */
export function longestFirst(secrets: string[]): string[] {
  return [...new Set(secrets)].sort((a, b) => b.length - a.length);
}

/** The value of an Authorization header for a URL's credentials, if it has any. */
export function basicAuthorization({ username, password }: URL): string | undefined {
  return username || password ? `Basic ${basicToken(username, password)}` : undefined;
}

function basicToken(user: string, password: string): string {
  return Buffer.from(`${decode(user)}:${decode(password)}`).toString("base64");
}

/** Leaves out `git+ssh://git@host`, whose user is no secret, and URLs whose password is a variable. */
function urlsIn(text: string): string[] {
  return (text.match(/(?:https?|ftp):\/\/[^\s"']+/gi) ?? []).filter((url) => !/\$\{\w+\}@/.test(url));
}

function secretsOfUrl(url: string): string[] {
  const parameters = [...url.matchAll(SECRET_PARAMETER)].flatMap(([, , value = ""]) => [
    value,
    decode(value),
  ]);
  return [...spellings(split(url).userinfo), ...parameters.filter(canStandAlone)];
}

function canStandAlone(secret: string): boolean {
  return secret.length >= SHORTEST_LONE_SECRET;
}

function spellings(userinfo: string): string[] {
  if (userinfo === "") return [];
  const [user = "", ...others] = userinfo.split(":");
  const password = others.join(":");
  const parts = password === "" || user.length >= SHORTEST_TOKEN ? [user, password] : [password];
  const alone = parts
    .flatMap((part) => [part, decode(part), encodeURIComponent(Buffer.from(decode(part)).toString())])
    .filter(canStandAlone);
  return [...(password === "" ? [] : [userinfo]), ...alone, basicToken(user, password)];
}

/** Does not use `URL`: a proxy may lack its scheme, and a malformed URL can still hold a password. */
function split(url: string): { scheme: string; userinfo: string; rest: string } {
  const scheme = SCHEME.exec(url)?.[0] ?? "";
  const tail = url.slice(scheme.length);
  if (/^((file|copy):)?\//i.test(tail)) return { scheme, userinfo: "", rest: tail };
  // An unescaped slash in a password makes the URL invalid; then everything before the last @ is suspect.
  const authority = URL.canParse(`http://${tail}`) ? (tail.split(/[/?#]/, 1)[0] ?? "") : tail;
  const at = authority.lastIndexOf("@");
  return { scheme, userinfo: tail.slice(0, Math.max(at, 0)), rest: tail.slice(at + 1) };
}

function decode(text: string): string {
  return orUndefined(() => decodeURIComponent(text)) ?? text;
}
