import { DebfarmError } from "../../base/failure.js";
import type { Matrix } from "../../model/matrix.js";
import { lockPath, readLock } from "./lock-file.js";
import type { Pin } from "./schema.js";

/** Looks up a source package's entry for a target. */
export type Pins = (target: string, source: string) => Pin;

/** What --locked holds the builds to. */
export async function readPins(matrix: Matrix): Promise<Pins> {
  const file = lockPath(matrix);
  const lock = await readLock(file);
  if (lock) return (target, source) => ({ file, build: lock.get(target)?.get(source) });
  throw new DebfarmError("input", {
    kind: "no-lock",
    message: `--locked needs ${file}, which does not exist`,
    hint: "Write it with `debfarm lock`, or take it from an export with `debfarm lock --import FILE`.",
  });
}
