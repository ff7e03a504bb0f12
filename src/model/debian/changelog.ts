import type { Place } from "../../base/failure.js";
import { quote, syntaxError, trimEnd, words } from "./syntax.js";
import { versionProblem } from "./version.js";

export interface ChangelogEntry {
  name: string;
  version: string;
  distributions: string[];
  /** Its date, in seconds. */
  epoch: number;
  /** The line of its heading. */
  line: number;
}

const HEADING = /^(\w[-+0-9a-z.]*) \(([^() \t]+)\)([ \t][-+0-9a-z. \t]*);/i;
const COMMENT = /^(# |\$\w+:.*\$|\/\*.*\*\/)/;
const DATE =
  /^ {1,2}(?:\w+,[ \t]*)?(\d\d?)[ \t]+(\w+)[ \t]+(\d{4})[ \t]+(\d\d?):(\d\d):(\d\d)[ \t]+([-+])(\d\d)(\d\d)$/;
const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const HEADING_HINT = 'An entry starts like "hello (1.0-1) unstable; urgency=medium".';
const TRAILER_HINT =
  'An entry ends like " -- Name <name@example.org>  Mon, 06 Jan 2025 12:00:00 +0000"; `date -R` prints such a date.';

/** Reads the top entry. Older ones do not affect a build, and are often in older formats. */
export function parseChangelog(text: string, file: string): ChangelogEntry {
  const lines = text.split("\n").map(trimEnd);
  const top = lines.findIndex((line) => line !== "" && !COMMENT.test(line));
  if (top < 0) throw syntaxError("the changelog has no entry", { file }, "`dch --create` writes one.");
  const heading = parseHeading(lines[top] ?? "", { file, line: top + 1 });

  const next = lines.findIndex((line, index) => index > top && HEADING.test(line));
  const entry = next < 0 ? lines : lines.slice(0, next);
  const marked = entry.findIndex((line) => line.startsWith(" -- "));
  // Without its marker, the entry's last line is the one to complain about.
  const trailer = marked >= 0 ? marked : entry.findLastIndex((line) => line !== "");
  return {
    ...heading,
    epoch: parseTrailer(lines[trailer] ?? "", { file, line: trailer + 1 }),
    line: top + 1,
  };
}

function parseHeading(line: string, place: Place): Omit<ChangelogEntry, "epoch" | "line"> {
  const [, name, version, suites = ""] = HEADING.exec(line) ?? [];
  const distributions = words(suites);
  if (!name || !version || distributions.length === 0 || trimEnd(suites) !== suites) {
    throw syntaxError(`expected the heading of an entry, found ${quote(line)}`, place, HEADING_HINT);
  }
  const problem = versionProblem(version);
  if (problem) throw syntaxError(`${quote(version)} is not a valid version: ${problem}`, place, HEADING_HINT);
  return { name, version, distributions };
}

function parseTrailer(line: string, place: Place): number {
  const addressEnd = line.lastIndexOf(">");
  if (!line.startsWith(" -- ") || line.lastIndexOf(" <", addressEnd) < 4) {
    throw syntaxError(`expected the entry's author and date, found ${quote(line)}`, place, TRAILER_HINT);
  }
  const date = line.slice(addressEnd + 1);
  const epoch = parseDate(date);
  if (epoch === undefined) throw syntaxError(`cannot read the date ${quote(date)}`, place, TRAILER_HINT);
  return epoch;
}

function parseDate(text: string): number | undefined {
  const match = DATE.exec(text);
  if (!match) return undefined;
  const [, day = 0, , year = 0, hour = 0, minute = 0, second = 0, , zoneHours = 0, zoneMinutes = 0] =
    match.map(Number);
  const month = MONTHS.indexOf(match[2]?.toLowerCase() ?? "");
  if (month < 0 || day < 1 || day > 31 || year < 1970 || hour > 23 || minute > 59 || second > 60)
    return undefined;
  const zone = (zoneHours * 3600 + zoneMinutes * 60) * (match[7] === "-" ? -1 : 1);
  const epoch = Date.UTC(year, month, day, hour, minute, second) / 1000 - zone;
  return epoch < 0 ? undefined : epoch;
}

/** The changelog with another version and distribution on top. Every other byte stays, whatever the encoding. */
export function retargetChangelog(changelog: Buffer, version: string, distribution: string): Buffer {
  const lines = changelog.toString("latin1").split("\n");
  const top = lines.findIndex((line) => HEADING.test(line));
  const retarget = (line: string): string =>
    line.replace(HEADING, (_, name: string) => `${name} (${version}) ${distribution};`);
  return Buffer.from(
    lines.map((line, index) => (index === top ? retarget(line) : line)).join("\n"),
    "latin1",
  );
}
