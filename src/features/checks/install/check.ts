import { scriptText } from "../../../base/scripts.js";
import { isInstallable } from "../../../core/build/built-debs.js";
import { type PlainImage, plainImage } from "../../../core/build/plain-image.js";
import type { CheckItem, Verdict } from "../../../model/checks.js";
import { namedRelations } from "../../../model/debian/relations.js";
import { type Check, nothingToCheck, type ReadyCheck, type Subject } from "../check.js";
import { imageIdentity, runInContainer } from "../container.js";
import { installer, stepsIdentity } from "../packages.js";
import { planTrials, type Refusal, type Trial } from "./trials.js";

const MOST_LINES = 12;
const SCRIPTS_HINT =
  "A maintainer script may use only essential programs and those of the package's Depends, and must not ask questions.";

/** By the stages of dockerfiles/check/install.sh. */
const STAGE_FAILURES = new Map<string, Refusal>([
  [
    "previous",
    { message: "the previous release could not be installed", hint: "Check `upgrade-from` in the matrix." },
  ],
  ["install", { message: "dpkg could not install the packages", hint: SCRIPTS_HINT }],
  [
    "upgrade",
    {
      message: "dpkg could not upgrade the packages",
      hint: "Check what the maintainer scripts do on an upgrade. A file that moved to another package needs Breaks and Replaces.",
    },
  ],
  ["remove", { message: "the packages could not be removed", hint: "Check prerm and postrm." }],
  [
    "purge",
    {
      message: "the packages could not be purged",
      hint: "Check postrm: on a purge it can count on essential programs only, as the dependencies are gone.",
    },
  ],
]);

/** Installs, upgrades, removes and purges the packages in the release's minimal image. */
export const check: Check = {
  strictness: ({ upgradeFrom }) => upgradeFrom.map((each) => Object.keys(each)),
  installs: (_release, { any, all }) => namedRelations([...any, ...all].join()),
  prepare,
};

async function prepare(subject: Subject): Promise<ReadyCheck> {
  const { images, job, artifacts, reporter } = subject;
  if (!artifacts.some(isInstallable)) return nothingToCheck("the build has no .deb");
  const image = await plainImage(images, job, { packages: [], arch: "target" }, reporter);
  const trials = await planTrials(subject, image);
  const inputs = [imageIdentity(image), trials.map(identityOf), scriptText("check/install.sh")];
  return { inputs, image, run: () => runTrials(subject, image, trials) };
}

function identityOf(trial: Trial): unknown {
  if (!("current" in trial)) return [trial.name, "skipped" in trial];
  return [
    trial.name,
    trial.removable,
    stepsIdentity([...(trial.previous ? [trial.previous] : []), trial.current]),
  ];
}

async function runTrials(subject: Subject, image: PlainImage, trials: Trial[]): Promise<Verdict> {
  const items: CheckItem[] = [];
  let error: Verdict["error"];
  for (const trial of trials) {
    const { name } = trial;
    subject.reporter.log(`debfarm: ${name}${"skipped" in trial ? `: ${trial.skipped}` : ""}\n`);
    if ("skipped" in trial) {
      items.push({ name, outcome: "skipped", detail: trial.skipped });
      continue;
    }
    const refusal = "refusal" in trial ? await trial.refusal() : await runTrial(subject, image, trial);
    items.push(refusal ? { name, outcome: "failed", detail: refusal.message } : { name, outcome: "passed" });
    if (refusal) error ??= { ...refusal, kind: "install-failed", message: `${name}: ${refusal.message}` };
  }
  if (error) {
    const failed = items.filter(({ outcome }) => outcome === "failed");
    return { status: "failed", summary: failed.map(({ name }) => name).join("; "), items, error };
  }
  const isUpgraded = trials.some((trial) => "previous" in trial);
  const remark =
    !isUpgraded && trials.some((trial) => "skipped" in trial) ? "; no earlier version to upgrade from" : "";
  return {
    status: "passed",
    summary: `install, ${isUpgraded ? "upgrade, " : ""}remove, purge${remark}`,
    items,
  };
}

async function runTrial(
  subject: Subject,
  image: PlainImage,
  { previous, current, removable }: Extract<Trial, { current: unknown }>,
): Promise<Refusal | undefined> {
  const files = [
    ...(previous ? await installer(subject, image, "check/previous", [previous]) : []),
    ...(await installer(subject, image, "check/current", [current])),
  ];
  const { code, results, lines } = await runInContainer(subject, image, {
    script: "install.sh",
    args: removable,
    files,
  });
  if (code === 0) return undefined;
  const failure = STAGE_FAILURES.get(results.get("stage")?.trim() ?? "") ?? {
    message: `it ended with status ${code}`,
  };
  const cause = lines.findIndex((line) => /^dpkg: error|^E: /.test(line));
  const start = cause < 0 ? lines.length - MOST_LINES : cause - MOST_LINES / 3;
  return { ...failure, lines: lines.slice(Math.max(0, start)).slice(0, MOST_LINES) };
}
