// A result travels as one tar. Registries never overwrite a blob, so with a blob for each file, a damaged
// .deb would stay damaged however often it was reproduced. A new build's tar is always a new blob.
import { createReadStream, createWriteStream } from "node:fs";
import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import * as z from "zod/mini";
import { DebfarmError, parseJson } from "../../base/failure.js";
import { errorCode, onDisk } from "../../base/files.js";
import { type CheckedFile, describeFile } from "../../base/hash.js";
import { LineCleaner } from "../../base/log-lines.js";
import { packTar, saveFiles } from "../../base/tar.js";
import { checkOutput } from "../../core/build/collect.js";
import type { Job } from "../../core/build/job.js";
import type { Resolved } from "../../core/build/resolved.js";
import { DOWNLOAD_KINDS } from "../../inputs/fetch/fetchers.js";
import type { ResultDetails, StoredResult } from "../../model/result.js";

/** No .changes can list a name that starts with a dot. */
const RECORD = ".record.json";
const LOG = ".log";
const LARGEST_RECORD_BYTES = 32 << 20;

// What a shared result says of itself. It goes into the report and the provenance, so only these fields pass.

const text = z.string().check(z.regex(/^\P{Cc}{0,4096}$/u));
const optionalText = z.optional(text);

/** A field that is added to ResultDetails does not compile until it is listed here. */
const details: {
  [Field in keyof Omit<Required<ResultDetails>, "sharedCache" | "incremental">]: z.ZodMiniType<
    ResultDetails[Field]
  >;
} = {
  strategy: z.optional(z.enum(["native", "accelerated", "hybrid", "qemu", "cross"])),
  notes: z.optional(z.array(text)),
  base: z.optional(z.object({ method: z.enum(["bootstrap", "pull", "template"]), image: optionalText })),
  acceleration: z.optional(
    z.object({
      swapped: z.array(z.object({ package: text, version: text, programs: z.array(text) })),
      emulated: z.array(z.object({ package: text, reason: text })),
    }),
  ),
  fetched: z.optional(
    z.array(
      z.object({
        kind: z.enum(DOWNLOAD_KINDS),
        name: text,
        version: optionalText,
        file: optionalText,
        url: optionalText,
        sha256: text,
      }),
    ),
  ),
  execution: z.optional(
    z.object({
      id: text,
      startedOn: text,
      finishedOn: text,
      debfarm: text,
      checkouts: z.array(
        z.object({
          role: z.enum(["source", "packaging", "matrix"]),
          path: optionalText,
          repository: optionalText,
          commit: optionalText,
          dirty: z.boolean(),
        }),
      ),
    }),
  ),
};

const resultRecord: z.ZodMiniType<{ key: string; details: ResultDetails }> = z.object({
  key: text,
  details: z.object(details),
});

export function largestTar({ target: { settings } }: Job): number {
  return settings.limits.outputBytes + settings.limits.logBytes + LARGEST_RECORD_BYTES;
}

export async function packResult(
  { artifacts, log, details }: StoredResult,
  key: string,
  scratch: string,
): Promise<CheckedFile> {
  const entries = [
    { name: RECORD, content: JSON.stringify({ key, details: { ...details, sharedCache: undefined } }) },
    { name: LOG, file: log.file },
    ...artifacts.map(({ name, file }) => ({ name, file })),
  ];
  const file = join(scratch, "result.tar");
  const tar = await packTar(entries.map((entry) => ({ ...entry, name: `result/${entry.name}` })));
  await onDisk(file, () => pipeline(tar, createWriteStream(file)));
  return checked("result.tar", file);
}

/** None of it is trusted: it passes the checks that a container's output does. */
export async function unpackResult(
  tar: string,
  { job, key }: Resolved,
  scratch: string,
  refuse: (problem: string) => Error,
): Promise<StoredResult> {
  const folder = join(scratch, "files");
  const invalid = (error: Error): never => {
    // An error of the disk has a code, and is not the entry's fault.
    if (errorCode(error) && errorCode(error) !== "ENAMETOOLONG") throw error;
    throw refuse(
      `is not a valid result: ${error instanceof DebfarmError ? error.message : "its tar cannot be read"}`,
    );
  };
  return onDisk(folder, async () => {
    await mkdir(folder);
    const files = await saveFiles(createReadStream(tar), folder, largestTar(job)).catch(invalid);
    const [record, log] = [RECORD, LOG].map((wanted) => files.find(({ name }) => name === wanted));
    if (!record || !log || record.size > LARGEST_RECORD_BYTES) throw refuse("lacks its record or its log");
    const { data } = resultRecord.safeParse(parseJson(await readFile(record.file)));
    if (data?.key !== key) throw refuse("has no valid record of this build");

    const artifacts = await checkOutput(files, job).catch(invalid);
    const { outputBytes } = job.target.settings.limits;
    if (artifacts.reduce((sum, { size }) => sum + size, 0) > outputBytes)
      throw refuse("is larger than `limits.output` allows");
    const name = (artifacts.at(-1) as CheckedFile).name.replace(/changes$/, "build");
    return { artifacts, log: await checked(name, await cleanLog(log.file, scratch)), details: data.details };
  });
}

/** As a build's output is cleaned before it is kept, so that no terminal obeys it. */
async function cleanLog(log: string, scratch: string): Promise<string> {
  const file = join(scratch, "log");
  const cleaner = new LineCleaner([]);
  async function* cleaned(): AsyncGenerator<string> {
    for await (const chunk of createReadStream(log)) yield cleaner.push(chunk);
    yield cleaner.finish();
  }
  await pipeline(cleaned, createWriteStream(file));
  return file;
}

async function checked(name: string, file: string): Promise<CheckedFile> {
  return { name, ...(await describeFile(file)) };
}
