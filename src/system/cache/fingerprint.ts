import { digestOf } from "../../base/hash.js";
import type { Fingerprint } from "../../model/result.js";

/** Raise this when a key must stop matching what older versions stored. */
const KEY_VERSION = 1;
const MOST_REASONS = 5;

/** The value of a setting that only the build itself will show. No result is stored under it. */
export const UNKNOWN = "unknown";

type Table = Record<string, string>;
type Describe = (name: string, before: string | undefined, now: string | undefined) => string;

export function fingerprintKey({ filesDigest, settings, packages }: Fingerprint): string {
  return digestOf({ version: KEY_VERSION, filesDigest, settings, packages });
}

/** Why a build has to run again, in a user's words. Empty when nothing differs. */
export function explainChange(before: Fingerprint, now: Fingerprint): string[] {
  const unknown = Object.keys(now.settings).filter((name) => now.settings[name] === UNKNOWN);
  const settings = {
    ...now.settings,
    ...Object.fromEntries(unknown.map((name) => [name, before.settings[name] ?? ""])),
  };
  const groups = [
    before.filesDigest === now.filesDigest ? [] : differences(before.files, now.files, describeFile),
    differences(before.settings, settings, describeSetting),
    differences(before.packages, now.packages, describePackage),
  ];
  if (groups.flat().length === 0) return unknown.map((name) => `${name} changed`);
  // Each kind of change gets a line first, so that many edited files do not hide a security update.
  let spare = MOST_REASONS - groups.filter((group) => group.length > 0).length;
  const shown = groups.flatMap((group) => {
    const taken = group.slice(0, 1 + spare);
    spare -= Math.max(taken.length - 1, 0);
    return taken;
  });
  const hidden = groups.reduce((sum, group) => sum + group.length, 0) - shown.length;
  return hidden > 0 ? [...shown, `and ${hidden} more`] : shown;
}

function differences(before: Table, now: Table, describe: Describe): string[] {
  const changed = Object.keys(now).filter((name) => valueIn(before, name) !== now[name]);
  const removed = Object.keys(before).filter((name) => !Object.hasOwn(now, name));
  return [...changed, ...removed]
    .sort()
    .map((name) => describe(name, valueIn(before, name), valueIn(now, name)));
}

/** Ignores inherited properties, because a file may be called `constructor`. */
function valueIn(table: Table, name: string): string | undefined {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}

function describeFile(path: string, before: string | undefined, now: string | undefined): string {
  const name = /\p{Cc}/u.test(path) ? JSON.stringify(path) : path;
  if (before === undefined) return `${name} added`;
  if (now === undefined) return `${name} removed`;
  return before.split(" ")[1] === now.split(" ")[1] ? `mode of ${name} changed` : `${name} changed`;
}

/** Never shows the value, which may be a secret's digest. */
function describeSetting(name: string, before: string | undefined, now: string | undefined): string {
  if (before === undefined) return `${name} added`;
  return now === undefined ? `${name} removed` : `${name} changed`;
}

function describePackage(name: string, before: string | undefined, now: string | undefined): string {
  const [from, to] = [before, now].map((value) => value?.split(" ")[0]);
  if (from === undefined) return `${name} ${to} added`;
  if (to === undefined) return `${name} ${from} removed`;
  return from === to ? `contents of ${name} ${to} changed` : `${name} ${from} -> ${to}`;
}
