import { createReadStream, existsSync } from "node:fs";
import { mkdtemp, readFile, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { addAbortSignal } from "node:stream";
import { DebfarmError } from "../../base/failure.js";
import { explainDiskError } from "../../base/files.js";
import type { CheckedFile } from "../../base/hash.js";
import { saveFiles } from "../../base/tar.js";
import type { Session } from "../../core/session.js";
import { addToPool } from "../../inputs/fetch/pooled.js";
import { rememberDigest } from "../../inputs/images/pull.js";
import { ImageStore } from "../../inputs/images/store.js";
import { lockPath } from "../../inputs/matrix/find.js";
import type { Matrix } from "../../model/matrix.js";
import { markImageUsed } from "../../system/cache/prune.js";
import {
  BUNDLE_FORMAT,
  type BundledImage,
  type BundleIndex,
  type Carried,
  INDEX,
  indexSchema,
  LOCK,
} from "./bundle.js";
import { writeIndexes } from "./indexes.js";
import { formatLock, parseLock, readLock, writeLock } from "./lock-file.js";
import type { LockContext } from "./walk.js";

export interface Imported extends Carried {
  /** Set if the project had no lock file, and was given the export's. */
  lockWritten?: string;
}

export async function readExport(
  context: LockContext,
  matrix: Matrix | undefined,
  path: string,
): Promise<Imported> {
  const { session } = context;
  const file = resolve(path);
  const members = await unpack(session, file);
  const index = await readIndex(file, members.get(INDEX));
  const member = (name: string, sha256 = name): string => {
    const found = members.get(name);
    if (found?.sha256 === sha256) return found.file;
    throw badExport(file, `its file ${name} is ${found ? "damaged" : "missing"}`);
  };
  const lock = await readFile(member(LOCK, index.lock));
  const files = [...new Set(index.files)].map((sha256) => ({ sha256, file: member(sha256) }));
  const images = index.images.map((image) => ({ ...image, file: member(image.sha256) }));

  for (const each of files) await addToPool(session.workspace.cache, each.file, each.sha256);
  for (const image of images) await load(session, matrix, image);
  const lockWritten = matrix && (await offerLock(context, lockPath(matrix), lock, file));
  return { files: files.length, images: images.length, bytes: (await stat(file)).size, lockWritten };
}

async function unpack({ workspace, signal }: Session, file: string): Promise<Map<string, CheckedFile>> {
  if (!existsSync(file)) throw badExport(file, "it does not exist", "Check the path.");
  const folder = await mkdtemp(join(workspace.scratch, "import-"));
  try {
    const tar = addAbortSignal(signal, createReadStream(file, { highWaterMark: 1 << 20 }));
    return new Map((await saveFiles(tar, folder, Infinity, Infinity)).map((each) => [each.name, each]));
  } catch (error) {
    signal.throwIfAborted();
    const explained = explainDiskError(error);
    throw explained instanceof DebfarmError
      ? explained
      : badExport(file, "it is cut short, or is not a plain tar file");
  }
}

async function readIndex(file: string, found: CheckedFile | undefined): Promise<BundleIndex> {
  if (!found) throw badExport(file, "it was not written by `debfarm lock --export`");
  const json: unknown = await readFile(found.file, "utf8")
    .then(JSON.parse)
    .catch(() => undefined);
  const { format } = Object(json);
  if (format > BUNDLE_FORMAT)
    throw badExport(
      file,
      `it has format ${format}, and this debfarm reads format ${BUNDLE_FORMAT}`,
      "Upgrade debfarm.",
    );
  const { data } = indexSchema.safeParse(json);
  if (!data) throw badExport(file, `its ${INDEX} is damaged`);
  return data;
}

/** Onto the engines of the targets that are built on it. */
async function load(
  { workspace, engines, policy, signal }: Session,
  matrix: Matrix | undefined,
  { file, savedAs, tag, digest, targets }: BundledImage & { file: string },
): Promise<void> {
  const handles = (matrix?.targets ?? []).flatMap((each) =>
    targets.includes(each.id) ? engines.of(each) : [],
  );
  for (const handle of new Set(handles.length > 0 ? handles : [engines.defaultEngine])) {
    const engine = await handle.connect();
    markImageUsed(workspace.cache, tag);
    await engine.loadImage(createReadStream(file), signal);
    const { id } = (await engine.findImage(savedAs)) ?? {};
    if (!id) throw badExport(savedAs, "the engine loaded its file, but has no such image");
    await engine.tagImage(id, tag);
    if (digest) await rememberDigest(new ImageStore(workspace, handle, policy), tag, { id, digest });
  }
}

/** The project's own lock file is never replaced. */
async function offerLock(
  { emit, session }: LockContext,
  file: string,
  bytes: Buffer,
  from: string,
): Promise<string | undefined> {
  const lock = parseLock(bytes, `${LOCK} in ${from}`);
  const offered = formatLock(lock);
  const own = await readLock(file);
  if (!own) await writeIndexes(file, lock, session.workspace.cache);
  if (!own) return writeLock(file, offered).then(() => file);
  if (formatLock(own) !== offered) {
    const message = `${file} is not the lock file that ${from} was made from, so some inputs may be missing`;
    emit({ type: "notice", level: "warning", message });
  }
  return undefined;
}

function badExport(
  file: string,
  why: string,
  hint = "Copy it again, or make it anew with `debfarm lock --export`.",
): DebfarmError {
  return new DebfarmError("input", { kind: "bad-export", message: `cannot import ${file}: ${why}`, hint });
}
