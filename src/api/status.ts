import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { withSession } from "../core/session.js";
import { loadChecks, whyNotChecked } from "../features/checks/check.js";
import { assessOutput, type StatusContext } from "../features/status/status.js";
import { lockPath } from "../inputs/matrix/find.js";
import { type LoadOptions, loadMatrix } from "../inputs/matrix/load.js";
import type { Matrix } from "../model/matrix.js";
import { readManifest } from "../system/output/manifest.js";
import type { OutputStatus, StatusOptions } from "../system/output/status.js";
import { resolversFor, withPipeline } from "./features.js";

/** Says of each build in the output folder whether it is fit for release. Needs no engine and no network, unless `prepare` has to run. */
export async function outputStatus(matrix: Matrix, options: StatusOptions = {}): Promise<OutputStatus> {
  const checks = await loadChecks(matrix.targets);
  const features: Pick<StatusContext, "lockResolvers" | "whyNotChecked"> = {
    lockResolvers: () => resolversFor(matrix, { locked: existsSync(lockPath(matrix)) }),
    whyNotChecked: (settings, records) => whyNotChecked(checks, settings, records),
  };
  return withSession({ signal: options.signal }, (sources) =>
    withSession({ signal: options.signal, offline: true }, (session) =>
      withPipeline(session, matrix, {}, (pipeline) =>
        assessOutput({ session, pipeline, sources, ...features }, matrix, options),
      ),
    ),
  );
}

/** The matrix to judge an output folder by. With no matrix file, the targets are those that the folder has. */
export async function matrixForOutput(
  options: Pick<LoadOptions, "cwd" | "file"> & { out?: string } = {},
): Promise<Matrix> {
  const matrix = await loadMatrix(options);
  if (matrix.file !== undefined) return matrix;
  const builds = (await readManifest(resolve(options.out ?? matrix.out)))?.builds ?? [];
  return loadMatrix({ ...options, selectors: [...new Set(builds.map(({ target }) => target))] });
}
