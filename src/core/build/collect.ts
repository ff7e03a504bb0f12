import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import { saveFiles } from "../../base/tar.js";
import { withProgramNames } from "../../inputs/images/native/report.js";
import { isPlainName, parseChanges } from "../../model/debian/changes.js";
import type { Acceleration } from "../../model/report.js";
import type { Container } from "../../system/engine/interface.js";
import type { Job } from "./job.js";
import type { Resolved } from "./resolved.js";

const LARGEST_CHANGES_BYTES = 16 << 20;

/**
 * The .changes files that a build left and the files that they list. None of it is trusted.
 * The main .changes is last. A full build has a source-only one too, which comes just before it.
 */
export async function collect(
  container: Pick<Container, "get">,
  { job, environment }: Resolved,
  folder: string,
): Promise<{ artifacts: CheckedFile[]; acceleration?: Acceleration }> {
  const out = join(folder, "out");
  await mkdir(out, { recursive: true });
  const tar = await container.get("/build/out");
  const files = tar ? await saveFiles(tar, out, job.target.settings.limits.outputBytes) : [];
  const artifacts = await checkOutput(files, job);
  const acceleration =
    environment.acceleration && (await withProgramNames(environment.acceleration, container, folder));
  return { artifacts, acceleration };
}

/** Like `collect`, for files that are here already. */
export async function checkOutput(files: CheckedFile[], job: Job): Promise<CheckedFile[]> {
  if (job.step) {
    const output = files.filter(({ name }) => name === job.step?.output);
    if (output.length === 0) throw badResult(`the step left no ${job.step.output}`);
    return output;
  }
  const all = files.filter(({ name }) => name.endsWith(".changes"));
  const sourceOnly = all.find(({ name }) => job.makes === "full" && name.endsWith("_source.changes"));
  const [main, ...others] = all.filter((file) => file !== sourceOnly);
  if (!main) throw badResult("the build left no .changes file");
  if (others.length > 0) throw badResult("the build left more than one .changes file");
  const changes = sourceOnly ? [sourceOnly, main] : [main];
  for (const { name } of changes)
    if (!isPlainName(name)) throw badResult(`${JSON.stringify(name)} is not a plain file name`);
  const listed = await Promise.all(changes.map((each) => listedIn(each, files)));
  return [...new Set([...listed.flat(), ...changes])];
}

async function listedIn(changes: CheckedFile, files: CheckedFile[]): Promise<CheckedFile[]> {
  if (changes.size > LARGEST_CHANGES_BYTES)
    throw badResult(`${changes.name} is too large to be a .changes file`);
  return (await readChanges(changes)).map(({ name, size, sha256 }) => {
    const file = files.find((candidate) => candidate.name === name);
    if (!file)
      throw badResult(`${changes.name} lists ${name}, which the build did not leave as a regular file`);
    if (file.size !== size || file.sha256 !== sha256)
      throw badResult(`${name} does not match its checksum in ${changes.name}`);
    return file;
  });
}

async function readChanges({ file, name }: CheckedFile): Promise<Omit<CheckedFile, "file">[]> {
  try {
    return parseChanges(await readFile(file, "utf8"), name).files;
  } catch (error) {
    throw error instanceof DebfarmError ? badResult(error.message) : error;
  }
}

function badResult(message: string): DebfarmError {
  const hint = "Check what debian/rules writes to debian/files and to the folder above the source.";
  return new DebfarmError("build", { kind: "bad-result", phase: "collect", message, hint });
}
