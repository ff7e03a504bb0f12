import { join } from "node:path";
import { scriptText } from "../../../base/scripts.js";
import { counted, listed } from "../../../base/wording.js";
import type { Job } from "../../../core/build/job.js";
import { plainImage } from "../../../core/build/plain-image.js";
import {
  type CheckItem,
  type CheckSettings,
  LINTIAN_LEVELS,
  type LintianLevel,
  type Verdict,
} from "../../../model/checks.js";
import { withScratch } from "../../../system/cache/cache.js";
import { copyChecked } from "../../../system/cache/checked-file.js";
import type { Check, ReadyCheck, Subject } from "../check.js";
import { imageIdentity, type Outcome, runInContainer } from "../container.js";

const NOBODY = 65534;
const MOST_ITEMS = 200;
const MOST_LINES = 15;
const LEVELS: Record<string, LintianLevel> = { E: "error", W: "warning", I: "info", P: "pedantic" };
const DISPLAY_FLAGS: Record<string, string[]> = {
  info: ["--display-info"],
  pedantic: ["--display-info", "--pedantic"],
};

/** The .changes names the target's codename, whatever the changelog says. */
const DISTRIBUTION_TAGS = [
  "bad-distribution-in-changes-file",
  "bad-intended-distribution",
  "changelog-distribution-does-not-match-changes-file",
  "distribution-and-changes-mismatch",
  "distribution-and-experimental-mismatch",
];

/** lintian takes the dot in 1.0-1~debian.13~trixie for a non-maintainer upload, and misses 1.0-1 itself. */
const VERSION_TAGS = [
  "binary-nmu-debian-revision-in-source",
  "changelog-file-missing-explicit-entry",
  "changelog-news-debian-mismatch",
  "debian-news-entry-has-unknown-version",
  "debian-revision-not-well-formed",
  "invalid-version-number-for-derivative",
  "maintainer-upload-has-incorrect-version-number",
  "non-consecutive-debian-revision",
  "package-has-long-file-name",
  "qa-upload-has-incorrect-version-number",
  "source-nmu-has-incorrect-version-number",
  "source-package-component-has-long-file-name",
  "team-upload-has-incorrect-version-number",
  "version-refers-to-distribution",
];

/** Runs the release's own lintian on the .changes. */
export const check: Check = { strictness: ({ lintian }) => lintian, prepare };

async function prepare(subject: Subject): Promise<ReadyCheck> {
  const { images, job, artifacts, reporter } = subject;
  const { failOn } = job.target.settings.lintian;
  const image = await plainImage(images, job, { packages: ["lintian"], arch: "engine" }, reporter);
  // A full build's main .changes comes after its source-only one, and lists all of that.
  const changes = artifacts.findLast(({ name }) => name.endsWith(".changes"))?.name;
  const args = [...(DISPLAY_FLAGS[failOn] ?? []), `in/${changes}`];
  const ignored = ignoredTags(job).join("\n");

  const run = (): Promise<Verdict> =>
    withScratch(images.workspace.cache, async (folder) => {
      for (const artifact of artifacts) await copyChecked(artifact, join(folder, artifact.name));
      const files = [
        { name: "check/ignored", content: `${ignored}\n` },
        ...artifacts.map(({ name }) => ({ name: `check/in/${name}`, file: join(folder, name) })),
      ];
      const outcome = await runInContainer(subject, image, {
        script: "lintian.sh",
        args,
        files,
        userId: NOBODY,
      });
      return judge(outcome, failOn);
    });
  const checksums = artifacts.map(({ sha256 }) => sha256);
  return {
    inputs: [imageIdentity(image), checksums, args, ignored, failOn, scriptText("check/lintian.sh")],
    image,
    run,
  };
}

function ignoredTags({ version, source, target }: Job): string[] {
  const isOurVersion = version !== source.packaging.version;
  return [...DISTRIBUTION_TAGS, ...(isOurVersion ? VERSION_TAGS : []), ...target.settings.lintian.ignore];
}

function judge({ code, results, lines }: Outcome, failOn: CheckSettings["lintian"]["failOn"]): Verdict {
  const report = results.get("tags");
  if (code !== 0 || report === undefined) {
    const error = {
      kind: "lintian-failed",
      message: "lintian could not read the packages",
      lines: lines.slice(-MOST_LINES),
    };
    return { status: "failed", summary: "it broke off", items: [], error };
  }
  const tags = [...report.matchAll(/^([EWIP]): ([^:\n]+): (\S+)(.*)$/gm)].map(
    ([line, letter = "", where, name = "", context]) => ({
      line,
      item: {
        name,
        outcome: LEVELS[letter] as LintianLevel,
        detail: `${where}${context}`,
      } satisfies CheckItem,
    }),
  );
  const byLevel = LINTIAN_LEVELS.map((level) => ({
    level,
    found: tags.filter(({ item }) => item.outcome === level),
  }));
  const counts = byLevel
    .filter(({ found }) => found.length > 0)
    .map(({ level, found }) =>
      counted(found.length, ["info", "pedantic"].includes(level) ? `${level} tag` : level),
    );
  const summary = counts.join(", ") || "no tags";
  const items = byLevel.flatMap(({ found }) => found.map(({ item }) => item)).slice(0, MOST_ITEMS);
  const failing = byLevel
    .slice(0, byLevel.findIndex(({ level }) => level === failOn) + 1)
    .flatMap(({ found }) => found);
  if (failing.length === 0) return { status: "passed", summary, items };
  const error = {
    kind: "lintian-failed",
    message: `lintian reports ${listed([...new Set(failing.map(({ item }) => item.name))], 5)}`,
    lines: failing.slice(0, MOST_LINES).map(({ line }) => line),
    hint:
      "`lintian-explain-tags TAG` explains a tag. Where one is in order, override it in " +
      "debian/PACKAGE.lintian-overrides, or list it under `lintian.ignore` in the matrix.",
  };
  return { status: "failed", summary, items, error };
}
