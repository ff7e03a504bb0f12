import { listed } from "../../base/wording.js";
import type { Strategy } from "../../model/report.js";
import type { Source } from "../../model/source.js";

export const UPDATE_SUBMODULES = "`git submodule update --init --recursive`";

/** The opening of a hint for a failure that an absent submodule could explain. Empty if there is none. */
export function submoduleAdvice({ absentSubmodules }: Pick<Source, "absentSubmodules">): string {
  if (absentSubmodules.length === 0) return "";
  return `If the build needs a submodule that is not checked out (${some(absentSubmodules)}), run ${UPDATE_SUBMODULES} first. `;
}

/** A path as it can stand inside a YAML list or map. */
export function yamlWord(text: string): string {
  return /^[\w./][\w./+@-]*$/.test(text) ? text : JSON.stringify(text);
}

/** Shortens a list to the form "a, b, c and 2 more". */
export function some(items: string[]): string {
  return listed(items, 3);
}

export function size(bytes: number): string {
  const units = ["bytes", "KiB", "MiB", "GiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power]}`;
}

const OTHER_STRATEGY: Partial<Record<Strategy, string>> = {
  accelerated: "If it fails only when accelerated, plain emulation is one flag away: `--foreign qemu`.",
  cross: "If it builds natively, the package cannot be cross-built: use `--foreign auto`.",
};

/** Adds the advice to try another strategy, for a failure that the chosen one may have caused. */
export function withOtherStrategy(hint: string, strategy: Strategy): string {
  const other = OTHER_STRATEGY[strategy];
  return other ? `${hint} ${other}` : hint;
}
