import { releaseName } from "../../../model/matrix.js";
import type { Diagnosis } from "../evidence.js";
import { some, submoduleAdvice } from "../evidence.js";

export const PATCH: Diagnosis = {
  kind: "patch-failed",
  patterns: [
    { line: /^debfarm: patch (.+) does not apply/ },
    { line: /^dpkg-source: error: .*\bpatch .* < (?:\S*debian\/patches\/)?(\S+) subprocess/ },
    { line: /^Patch (\S+) does not apply/ },
  ],
  explain: ({ subject, lines, index }) => {
    const before = lines.slice(0, index);
    const file = before.findLast((text) => text.startsWith("patching file "))?.slice("patching file ".length);
    const rejected = before.some((text) => /^Hunk #\d+ FAILED/.test(text));
    const applied = before.some((text) => text.startsWith("Reversed (or previously applied)"));
    return {
      message: `the patch ${subject} does not apply${rejected && file ? ` to ${file}` : ""}`,
      hint: applied
        ? "The source seems to have this change already. If so, drop the patch from debian/patches/series."
        : "Refresh it against the current source (`quilt push -f`, fix the rejects, `quilt refresh`), or drop it from debian/patches/series.",
    };
  },
};

const SET_LEVEL = "Put `debhelper-compat (= 13)` in Build-Depends, and remove debian/compat if there is one.";

export const COMPAT: Diagnosis = {
  kind: "debhelper-compat",
  patterns: [
    { line: /^dh\w*: (?:error: )?(Sorry, but \d+ is the highest compatibility level.*)/ },
    { line: /^dh\w*: (?:error: )?(Compatibility levels before \d+ are no longer supported.*)/ },
    { line: /^dh\w*: (?:error: )?Sorry, (debian\/compat is no longer a supported source)/ },
    { line: /^dh\w*: (?:error: )?(Please specify the compatibility level.*)/ },
  ],
  explain: ({ subject }, { target }) => {
    const level = /\d+/.exec(subject)?.[0];
    if (subject.startsWith("debian/compat")) {
      return {
        message: `the debhelper of ${releaseName(target)} does not take the level in debian/compat`,
        hint: SET_LEVEL,
      };
    }
    if (subject.startsWith("Please")) {
      return { message: "the packaging names no debhelper compat level", hint: SET_LEVEL };
    }
    return subject.startsWith("Sorry")
      ? {
          message: `the debhelper compat level is too high: the highest in ${releaseName(target)} is ${level}`,
          hint: `Lower the level to ${level} or below, in debian/compat or wherever DH_COMPAT is set.`,
        }
      : {
          message: `the debhelper compat level is too low: the lowest in ${releaseName(target)} is ${level}`,
          hint: SET_LEVEL,
        };
  },
};

const NOT_INSTALLED = /^dh_missing: (?:warning: )?(.+) exists in \S+ but is not installed to anywhere/;

export const FILES_NOT_INSTALLED: Diagnosis = {
  kind: "dh-missing",
  patterns: [{ line: /^dh_missing: (?:error: )?missing files, aborting/ }],
  explain: ({ line, lines }) => {
    const files = lines.flatMap((text) => NOT_INSTALLED.exec(text)?.[1] ?? []);
    return {
      message: `dh_missing found files that were installed but are in no package${files.length > 0 ? `: ${some(files)}` : ""}`,
      hint: "List each in a debian/<package>.install file, or in debian/not-installed to leave it out.",
      shown: lines.findIndex((text) => text === line || NOT_INSTALLED.test(text)),
    };
  },
};

const NOT_FOUND = /^(dh_\w+): (?:\w+: )?Cannot find \(any matches for\) "(.+?)"/;

export const FILE_NOT_BUILT: Diagnosis = {
  kind: "missing-file",
  patterns: [{ line: /^dh_\w+: (?:error: )?(?:missing files, aborting|Cannot find \(any matches for\))/ }],
  explain: ({ lines }, { source }) => {
    const matches = lines.map((line) => NOT_FOUND.exec(line)).filter((match) => match !== null);
    const tool = matches[0]?.[1];
    if (!tool) return undefined;
    return {
      message: `${tool} cannot find ${some(matches.flatMap((match) => match[2] ?? []))}`,
      hint: `${submoduleAdvice(source)}Correct the path in the list that ${tool} reads under debian/, or make the build produce that file.`,
      shown: lines.findIndex((line) => NOT_FOUND.test(line)),
    };
  },
};
