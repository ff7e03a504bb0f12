import { eventsTo } from "../core/run/event-hub.js";
import { type SessionOptions, withSession } from "../core/session.js";
import type { Carried } from "../features/lock/bundle.js";
import { writeExport } from "../features/lock/export.js";
import { type Imported, readExport } from "../features/lock/import.js";
import { type LockResult, updateLock } from "../features/lock/update.js";
import type { LockContext } from "../features/lock/walk.js";
import type { Matrix } from "../model/matrix.js";
import type { LockOptions } from "../model/options.js";
import { destinationIn, withPipeline } from "./features.js";

export type { Carried } from "../features/lock/bundle.js";
export { readLock } from "../features/lock/lock-file.js";
export { lockPath } from "../inputs/matrix/find.js";

/** Writes the lock file, or updates a part of it. If any build cannot be locked, the file stays as it was. */
export function lock(matrix: Matrix, options: LockOptions = {}): Promise<LockResult> {
  return withLockContext({ ...options, refresh: !options.offline }, (context) =>
    updateLock(context, matrix, options),
  );
}

/** Writes all that the selected builds would download under --locked into one file. The lock is not changed. */
export function exportLock(matrix: Matrix, path: string, options: LockOptions = {}): Promise<Carried> {
  return withLockContext(options, (context) => writeExport(context, matrix, path, options));
}

/** Puts an export's files into the cache and its images on the engine. Nothing is taken from a damaged one. */
export function importLock(
  matrix: Matrix | undefined,
  path: string,
  options: Pick<LockOptions, "signal" | "onEvent"> = {},
): Promise<Imported> {
  return withLockContext({ ...options, offline: true }, (context) => readExport(context, matrix, path));
}

/** A lock must owe nothing to a shared cache, so the pipeline has none. */
function withLockContext<T>(
  options: LockOptions & SessionOptions,
  use: (context: LockContext) => Promise<T>,
): Promise<T> {
  const { emit, notice } = eventsTo(options.onEvent);
  return withSession({ ...options, notice }, (session) =>
    withPipeline(session, {}, {}, (pipeline) =>
      use({
        session,
        pipeline,
        emit,
        destinationIn: (folder) => destinationIn(folder, session.workspace.cache, pipeline),
      }),
    ),
  );
}
