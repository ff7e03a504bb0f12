// Failures that come from the variables that a build has, and the lack of all others.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Diagnosis } from "../evidence.js";
import { some } from "../evidence.js";

/** A profile as a message names it: the package's own, one of Debian's usual ones, or a value to be set. */
const NAMED_PROFILE =
  /\bpkg\.[\w.+-]*\w|\b(?:no(?:check|doc|insttest|java|python|udeb)|stage[12])\b|(?<=PROFILES=["']?|\s-P)\w[\w.+-]*/g;
const TESTED_PROFILES = /(?<=\$\((?:filter|findstring) )[\w.+ -]+(?=, *\$[({]DEB_BUILD_PROFILES)/g;

export const BUILD_PROFILE: Diagnosis = {
  kind: "missing-profile",
  patterns: [
    { line: /^debian\/rules:(\d+): \*\*\* (?!No rule|missing)/ },
    {
      line: /DEB_BUILD_PROFILES|\bbuild[- ]profile|^(?=.*\b(?:must|choose|select|requires?)\b).*\bprofile/i,
      within: 2,
    },
  ],
  explain: async ({ subject: lineNumber, line }, { source, target }) => {
    const rules = await readFile(join(source.packaging.folder, "rules"), "utf8").catch(() => "");
    // For make's $(error), the nearest condition above it says what the rules want.
    const above = rules.split("\n").slice(0, Number(lineNumber));
    const condition = above.findLast((text) => /^\s*if|\$\(if /.test(text)) ?? "";
    if (!/profile/i.test(line + condition)) return undefined;
    const tested = (text: string): string[] | undefined =>
      text.match(TESTED_PROFILES)?.join(" ").match(/\S+/g) ?? undefined;
    const named = line.match(NAMED_PROFILE) ?? tested(condition) ?? tested(rules) ?? ["NAME"];
    const [profile, ...others] = [...new Set(named)].filter(
      (name) => !target.settings.profiles.includes(name),
    );
    if (!profile) return undefined;
    return {
      message: `debian/rules demands a build profile: ${line.trim()}`,
      hint: `Add \`profiles: [${profile}]\` to the matrix's \`defaults\`.${others.length > 0 ? ` The rules also name ${some(others)}.` : ""}`,
    };
  },
};

export const UNSET_VARIABLE: Diagnosis = {
  kind: "missing-variable",
  patterns: [
    { line: /: ([A-Z][A-Z\d_]+): (?:parameter (?:null or )?not set|unbound variable)/, within: 3 },
    {
      line: /\*\*\* .*?\b([A-Z][A-Z\d_]{2,})\b.* (?:not set|not defined|undefined|must be (?:set|defined)|is required)/,
    },
    { line: /^KeyError: '([A-Z][A-Z\d_]+)'$/, within: 5 },
  ],
  explain: ({ subject, line, lines }) =>
    line.startsWith("KeyError") && !lines.some((text) => text.includes("environ"))
      ? undefined
      : {
          message: `the build needs the variable ${subject}, and sees none of your environment`,
          hint: `Add \`env: {${subject}: VALUE}\` to the matrix's \`defaults\`.`,
        },
};

export const HOME_FOLDER: Diagnosis = {
  kind: "needs-home",
  patterns: [
    {
      line: /^(?=.*(?:[Pp]ermission denied|EACCES|[Cc]ould not (?:create|lock)|[Ff]ailed to (?:create|initialize)|[Uu]nable to create)).*['‘"` ]\/nonexistent\b/,
      within: 10,
    },
  ],
  explain: () => ({
    message: "the build writes to its home folder, and has none, as on Debian's build machines",
    hint: "Add `home: true` to the matrix's `defaults`.",
  }),
};
