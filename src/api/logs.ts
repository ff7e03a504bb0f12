import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { DebfarmError } from "../base/failure.js";
import { errorCode } from "../base/files.js";
import { writerMarkOf } from "../core/build/progress.js";
import { buildCommandFor, findJob } from "../core/plan/jobs.js";
import { withSession } from "../core/session.js";
import { selectOneTarget } from "../inputs/matrix/select.js";
import type { Matrix } from "../model/matrix.js";
import { cacheFolder } from "../system/cache/cache.js";
import { liveLogPath } from "../system/cache/history.js";
import { readManifest } from "../system/output/manifest.js";

export interface FoundLog {
  file: string;
  /** Whether a build is still writing it. */
  isLive(): boolean;
}

/** The log of the build that is running, else of the last one. */
export async function findLog(
  matrix: Matrix,
  selector: string,
  options: { out?: string; package?: string } = {},
): Promise<FoundLog> {
  const target = selectOneTarget(matrix, selector);
  const { job } = await withSession({}, (session) =>
    findJob(session, matrix, target, { ...options, prepare: { mode: "recall" } }),
  );
  const live = liveLogPath(cacheFolder(), job.name);
  const { id, name } = job;
  const isLive = (): boolean => isBeingWritten(live);
  if (isLive()) return { file: live, isLive };

  const out = resolve(options.out ?? matrix.out);
  const builds = (await readManifest(out))?.builds ?? [];
  const build = builds.find((entry) => entry.target === name.target && entry.package === name.package);
  const delivered = (build?.failed?.log ?? build?.built?.log)?.path;
  const file = [...(delivered ? [join(out, delivered)] : []), live].find((candidate) =>
    existsSync(candidate),
  );
  if (file) return { file, isLive: () => false };
  throw new DebfarmError("input", {
    kind: "no-log",
    message: `${id} has no log yet`,
    hint: `Build it with \`${buildCommandFor(job)}\`.`,
  });
}

function isBeingWritten(log: string): boolean {
  try {
    const writer = Number(readFileSync(writerMarkOf(log), "utf8"));
    return writer > 0 && process.kill(writer, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}
