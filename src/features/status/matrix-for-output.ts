import { resolve } from "node:path";
import { type LoadOptions, loadMatrix } from "../../inputs/matrix/load.js";
import type { Matrix } from "../../model/matrix.js";
import { readManifest } from "../../system/output/manifest.js";

/** The matrix to judge an output folder by. With no matrix file, the targets are those that the folder has. */
export async function matrixForOutput(
  options: Pick<LoadOptions, "cwd" | "file"> & { out?: string } = {},
): Promise<Matrix> {
  const matrix = await loadMatrix(options);
  if (matrix.file !== undefined) return matrix;
  const builds = (await readManifest(resolve(options.out ?? matrix.out)))?.builds ?? [];
  return loadMatrix({ ...options, selectors: [...new Set(builds.map(({ target }) => target))] });
}
