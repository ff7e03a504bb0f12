// The containers of the autopkgtest check: one that lists the tests, and one for each group of them.

import { DebfarmError } from "../../../base/failure.js";
import { digestOf } from "../../../base/hash.js";
import { scriptText } from "../../../base/scripts.js";
import type { TarEntry } from "../../../base/tar.js";
import type { PlainImage } from "../../../core/build/plain-image.js";
import { stageSource } from "../../../inputs/source/stage.js";
import { cachedJson, cachePath } from "../../../system/cache/cache.js";
import type { Subject } from "../check.js";
import { type CheckRun, imageIdentity, type Outcome, runInContainer } from "../container.js";

export const TOOLS = ["autopkgtest", "autodep8", "dpkg-dev", "passwd"];

/** Covers the image, the source tree and the scripts. */
export function testbedIdentity({ job }: Subject, image: PlainImage): string {
  const scripts = ["check/autopkgtest.sh", "build/prepare.sh"].map(scriptText);
  return digestOf([imageIdentity(image), job.source.digest, job.version, scripts]);
}

/** debian/tests/control with what autodep8 adds to it. Empty if there are no tests. */
export async function listTests(subject: Subject, image: PlainImage): Promise<string> {
  const record = cachePath(
    subject.images.workspace.cache,
    "checks",
    `${testbedIdentity(subject, image)}.json`,
  );
  return cachedJson(record, async () => {
    const { code, results, lines } = await runInTestbed(subject, image, { args: ["list"], files: [] });
    const control = results.get("control");
    if (code === 0 && control !== undefined) return control;
    const message = "the tests could not be listed";
    throw new DebfarmError("build", { kind: "autopkgtest-failed", message, lines: lines.slice(-10) });
  });
}

export async function runInTestbed(
  subject: Subject,
  image: PlainImage,
  run: Omit<CheckRun, "script">,
): Promise<Outcome> {
  const { images, job, reporter } = subject;
  const source: TarEntry[] = [
    { name: "build/in/prepare.sh", content: scriptText("build/prepare.sh") },
    { name: "build/in/source.tar", file: await stageSource(images.workspace, job.source, reporter) },
    { name: "build/in/changelog", content: job.staged.changelog },
  ];
  return runInContainer(subject, image, {
    ...run,
    script: "autopkgtest.sh",
    files: [...source, ...run.files],
    env: { SOURCE_DATE_EPOCH: String(job.source.packaging.epoch) },
  });
}
