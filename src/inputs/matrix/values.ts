// Readers of single values. Each takes the text as written, and returns its meaning or throws a mistake.
// They are strict because the results go into sources.list, control files and Dockerfiles.
import { ARCHITECTURES, debianArch } from "../../model/distros/architectures.js";
import { didYouMean, mistake, quote } from "./problems.js";

export type Reader<T> = (text: string) => T;

function listHint(text: string): string | undefined {
  return /^[\w.=+-]+[, ]+\w/.test(text) ? "Write several values as a list: [a, b]." : undefined;
}

export function matching(pattern: RegExp, what: string, hint: string): Reader<string> {
  return (written) => {
    const text = written.trim();
    if (text.length <= 2000 && pattern.test(text)) return text;
    throw mistake(`${quote(text)} is not a valid ${what}`, listHint(text) ?? hint);
  };
}

function lowerCase(read: Reader<string>): Reader<string> {
  return (text) => read(text.toLowerCase());
}

export function oneOf<T extends string>(choices: readonly T[], what: string): Reader<T> {
  return (text) => {
    const choice = choices.find((each) => each === text.trim().toLowerCase());
    if (choice) return choice;
    const hint = listHint(text) ?? `Use one of: ${choices.join(", ")}.`;
    throw mistake(`unknown ${what} ${quote(text)}${didYouMean(text, choices)}`, hint);
  };
}

export function readArch(text: string): string {
  return debianArch(text) ?? oneOf(Object.keys(ARCHITECTURES), "architecture")(text);
}

export function readFlag(text: string): boolean {
  if (/^(true|yes|on)$/i.test(text.trim())) return true;
  if (/^(false|no|off)$/i.test(text.trim())) return false;
  throw mistake(`expected true or false, not ${quote(text)}`);
}

export function wholeNumber(least: number, most: number): Reader<number> {
  return (text) => {
    if (/^\d+$/.test(text.trim()) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw mistake(`expected a whole number from ${least} to ${most}, not ${quote(text)}`);
  };
}

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };
const DURATION_PART =
  /(\d{1,9}(?:\.\d{1,9})?) ?(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?) ?/g;
/** Node's timers overflow soon after. */
const LONGEST_DAYS = 24;

export function readDuration(written: string): number {
  const text = written.trim().toLowerCase();
  if (text === "" || text.replace(DURATION_PART, "") !== "") {
    throw mistake(`${quote(written)} is not a duration`, "Give it a unit: 90s, 45m, 2h or 1h30m.");
  }
  let seconds = 0;
  for (const [, amount, unit = ""] of text.matchAll(DURATION_PART)) {
    seconds += Number(amount) * (SECONDS[unit.charAt(0)] ?? 0);
  }
  if (seconds >= 1 && seconds <= LONGEST_DAYS * 86_400) return Math.round(seconds);
  throw mistake(`expected a duration from 1s to ${LONGEST_DAYS}d, not ${quote(written)}`);
}

export function readSize(text: string): number {
  const [, amount, unit = "b"] =
    /^(\d+(?:\.\d+)?) ?(?:([kmgt])(?:i?b?)|b)?$/.exec(text.trim().toLowerCase()) ?? [];
  const bytes = Math.floor(Number(amount) * 1024 ** "bkmgt".indexOf(unit));
  if (bytes >= 1 && Number.isSafeInteger(bytes)) return bytes;
  throw mistake(`${quote(text)} is not a size`, "Write it like 512M or 4G.");
}

export function readMemory(text: string): number {
  const bytes = readSize(text);
  if (bytes >= 6 * 1024 ** 2) return bytes;
  throw mistake(`${quote(text)} is less than the 6M that a container needs`, "Write it like 512M or 4G.");
}

export function readLine(text: string): string {
  if (text.trim() === "") throw mistake("this value is empty", "Fill it in, or remove it.");
  if (/\p{Cc}/u.test(text.trim())) throw mistake(`${quote(text)} holds a line break or control character`);
  return text.trim();
}

export function readFreeText(text: string): string {
  if (text.includes("\0")) throw mistake("this value holds a NUL character");
  return text;
}

export const readVariableName = matching(
  /^[A-Za-z_][\w-]*$/,
  "variable name",
  "Use letters, digits, - and _, and start with a letter.",
);

const OWN_KEYS: Record<string, string> = { DEB_BUILD_OPTIONS: "options", DEB_BUILD_PROFILES: "profiles" };

export function readEnvName(text: string): string {
  if (!/^[A-Za-z_]\w*$/.test(text)) {
    const hint = "Write NAME: value, with a name of letters, digits and _ that starts with no digit.";
    throw mistake(
      `${quote(text.replace(/=.*/s, "=..."))} is not a valid name for an environment variable`,
      hint,
    );
  }
  if (Object.hasOwn(OWN_KEYS, text)) {
    throw mistake(`${text} cannot be set under env`, `List its words under \`${OWN_KEYS[text]}\`.`);
  }
  return text;
}

export function readUrl(text: string): string {
  const isPlain = /^https?:\/\/[!-~]+$/i.test(text) && !/["#\\]/.test(text);
  if (isPlain && URL.canParse(text)) return text.replace(/^https?/i, (scheme) => scheme.toLowerCase());
  throw mistake(
    `${quote(text)} is not an http or https URL`,
    "Write it like https://host/path, with spaces, quotes and # percent-encoded.",
  );
}

export function readArchiveUrl(text: string): string {
  return readUrl(text).replace(/(?<!\/)\/+$/, "");
}

export const readName = lowerCase(
  matching(/^[a-z][a-z0-9.+-]{0,63}$/, "name", "Use letters, digits and . + -, and start with a letter."),
);

export const readReleaseNumber = matching(
  /^\d[A-Za-z0-9.+]{0,31}$/,
  "release number",
  "Write it like 13 or 24.04.",
);

export const readSuite = matching(
  /^[\w./+~][\w./+~:-]*$/,
  "suite",
  "Give one word, such as stable, or ./ for a flat repository.",
);

export const readComponent = matching(/^\w[\w./+~-]*$/, "component", "Give one word, such as main.");

export const readOrigComponent = matching(
  /^(?!debian$)[A-Za-z0-9][A-Za-z0-9-]*$/,
  "name for an orig component",
  "Name a folder at the top of the source. dpkg allows only letters, digits and - in it.",
);

export const readRevision = matching(/^[^\s-]\S*$/, "commit", "Give a commit's hash, or a tag.");

export const readProfile = lowerCase(
  matching(/^[a-z0-9][a-z0-9.+-]*$/, "build profile", "Give one word, such as nodoc."),
);

export const readOption = matching(
  /^[A-Za-z][\w-]*(=[!-~]*)?$/,
  "build option",
  "Give one word, such as nocheck or parallel=2.",
);

export const readImage = matching(
  /^([\w.-]+(:\d+)?\/|\[[\da-f:]+\](:\d+)?\/)?[a-z0-9][a-z0-9._/-]*(:\w[\w.-]{0,127})?(@sha256:[0-9a-f]{64})?$/,
  "image name",
  "Write it like registry.example/debian:trixie, in lower case and without https://.",
);

export const readSha256 = lowerCase(
  matching(/^[0-9a-f]{64}$/, "SHA-256", "Give the 64 digits that sha256sum prints."),
);

const readHex = matching(
  /^([0-9A-F]{40}|[0-9A-F]{64})$/,
  "fingerprint",
  "Give all 40 digits that `gpg --show-keys` prints, as a shorter key id can be forged.",
);

export function readFingerprint(text: string): string {
  return readHex(text.replace(/^\s*0x|\s/gi, "").toUpperCase());
}

const readPpaName = matching(
  /^[a-z0-9][a-z0-9+.-]*\/[a-z0-9][a-z0-9+.-]*$/,
  "PPA",
  "Write it as owner/name, such as deadsnakes/ppa.",
);

export function readPpa(text: string): string {
  return readPpaName(text.toLowerCase().replace(/^\s*ppa:/, ""));
}

export function readPin(text: string): number {
  const priority = /^\s*[+-]?\d{1,5}\s*$/.test(text) ? Number(text) : 0;
  if (priority !== 0 && Math.abs(priority) < 2 ** 15) return priority;
  throw mistake(`${quote(text)} is not a priority`, "Give a whole number other than 0, such as 900 or -1.");
}

export const readCpu = matching(/^\w[\w.,=+-]*$/, "QEMU CPU model", "Give a name such as arm1176.");

const ALTERNATIVE =
  /[a-z0-9][a-z0-9+.-]+(:[a-z0-9-]+)?( *\( *(<<|<=|=|>=|>>) *\d[A-Za-z0-9.+:~-]* *\))?( *\[[a-z0-9! -]+\])?( *<[a-z0-9!. +-]+>)*/;

export const readRelation = matching(
  new RegExp(`^${ALTERNATIVE.source}( *\\| *${ALTERNATIVE.source})*$`),
  "package to install",
  'Write it as in Build-Depends, such as foo or "foo (>= 2)", or give the path of a .deb file.',
);

export function lastNameOf(url: string): string {
  const name = new URL(url).pathname.split("/").at(-1) ?? "";
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

export function readNetwork(text: string): boolean | "record" {
  if (/^(true|yes|on|false|no|off)$/i.test(text.trim())) return readFlag(text);
  return oneOf(["false", "record", "true"], "value of `network`")(text) as "record";
}

export function readUrlPrefix(text: string): string {
  const url = readUrl(text.trim());
  if (!url.includes("?")) return url;
  throw mistake(`${quote(url)} has a query`, "Give only the start of the URLs, such as https://host/path/.");
}

export const readHostPattern = lowerCase(
  matching(
    /^(\*|(\*\.)?[\w-]+(\.[\w-]+)*|[\da-f]*:[\da-f]*:[\da-f:]+)$/,
    "host",
    'Give a name alone, such as github.com or "*.crates.io".',
  ),
);

export const readPackagePattern = lowerCase(
  matching(
    /^[a-z0-9*][a-z0-9+.*-]*$/,
    "name of a package",
    'Give a name with no version, such as rustc or "golang-*-dev".',
  ),
);

export function readCommand(text: string): string {
  if (text.trim() === "") throw mistake("this command is empty", "Fill it in, or remove it.");
  return readFreeText(text);
}
