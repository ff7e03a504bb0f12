// The compare phase: compares a rebuild, explains each difference, and says what is worth keeping.
import { writeFile } from "node:fs/promises";
import { join, posix, resolve } from "node:path";
import { DebfarmError, type Failure } from "../../base/failure.js";
import { type CheckedFile, sha256 } from "../../base/hash.js";
import type { BuildProgress } from "../../core/build/progress.js";
import type { Resolved } from "../../core/build/resolved.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { Aspect, ComparedFile } from "../../model/verification.js";
import { explainChange } from "../../system/cache/fingerprint.js";
import { type Circumstances, readCircumstances } from "./buildinfo.js";
import { compareFiles } from "./compare.js";
import { diffoscopeReport, membersOf, type Pair } from "./inspect.js";
import type { Subject } from "./subjects.js";
import { failureOf } from "./verdict.js";

export interface Trial {
  images: ImageStore;
  progress: BuildProgress;
  subject: Subject;
  /** Those of the first build. */
  circumstances: Circumstances;
  varied: Aspect[];
  resolved: Resolved;
  artifacts: CheckedFile[];
  folder: string;
}

export interface Judgement {
  files: ComparedFile[];
  failure?: Failure;
  /** For the output folder: the rebuilt files that differ, and the reports on them. */
  saved: CheckedFile[];
  notes: string[];
}

export async function judge(trial: Trial): Promise<Judgement> {
  const { images, progress, subject, resolved, artifacts, folder } = trial;
  const { originals, out } = subject;
  progress.enter("compare");
  const reporter = progress.reporter("compare");
  const files = await compareFiles(artifacts, originals, out);
  const saved: CheckedFile[] = [];
  const notes = new Set<string>();
  const save = (file: CheckedFile): string => {
    saved.push(file);
    return `${posix.dirname(resolved.job.target.id)}/${file.name}`;
  };

  for (const file of files) {
    const { name, outcome, original, rebuilt } = file;
    progress.write(`debfarm: ${name}: ${outcome}\n`);
    if (outcome === "missing" && originals.mayLack(name))
      notes.add(`${name} was not compared: it is not in ${originals.folder}`);
    const made = artifacts.find((each) => each.name === name);
    if (outcome !== "different" || !original || !rebuilt || !made) continue;
    const sides = { original: resolve(out, original.path), rebuilt: made.file };
    const pair = { images, resolved, reporter, folder, name, ...sides };
    // Under a name that no `*.deb` picks up.
    rebuilt.path = save({ ...made, name: `${name}.rebuilt` });
    try {
      file.members = await membersOf(pair);
      file.report = save(await writeReport(pair, progress));
    } catch (error) {
      // That it differs matters more than why we cannot show how.
      if (!(error instanceof DebfarmError)) throw error;
      notes.add(`there is no report from diffoscope: ${progress.withoutSecrets(error.failures[0]).message}`);
    }
  }
  const changes = subject.changes.length > 0 ? subject.changes : await otherPackages(trial);
  const failure = failureOf({ files, varied: trial.varied, originals, out, changes });
  return { files, failure, saved, notes: [...notes] };
}

async function writeReport(pair: Pair, progress: BuildProgress): Promise<CheckedFile> {
  const { message: text } = progress.withoutSecrets({
    kind: "report",
    message: await diffoscopeReport(pair),
  });
  const name = `${pair.name}.diffoscope.txt`;
  const file = join(pair.folder, name);
  await writeFile(file, text);
  return { name, file, size: Buffer.byteLength(text), sha256: sha256(text) };
}

/** The build dependencies of which the two .buildinfo files have different versions. */
async function otherPackages({ circumstances, artifacts }: Trial): Promise<string[]> {
  const buildinfos = artifacts.filter(({ name }) => name.endsWith(".buildinfo"));
  const before = circumstances.installed;
  const now = (await readCircumstances(buildinfos.at(-1)?.file)).installed;
  // Each lists only what its own way of building depends on, so a name that one lacks says nothing.
  const common = Object.keys(now).filter((name) => Object.hasOwn(before, name));
  const [first, second] = [before, now].map((versions) => ({
    files: {},
    filesDigest: "",
    settings: {},
    packages: Object.fromEntries(common.map((name) => [name, versions[name] ?? ""])),
  }));
  return first && second ? explainChange(first, second) : [];
}
