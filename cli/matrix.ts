import type { Finding } from "../src/api/machine.js";
import { DebfarmError } from "../src/base/failure.js";
import type { Matrix } from "../src/model/matrix.js";
import { printNotice } from "./print.js";

/** Loads the matrix for a command that uses the engine. With no matrix file, the selectors are the targets. */
export async function openMatrix(file: string | undefined, selectors: string[]): Promise<Matrix> {
  const { loadMatrix } = await import("../src/api/matrix.js");
  return loadMatrix({ file, selectors, engineArch });
}

async function engineArch(): Promise<string> {
  const { engineArchitecture } = await import("../src/api/engine-architecture.js");
  return engineArchitecture(printNotice);
}

/** Loads the matrix if it can. `doctor` and `prune` must also work outside a project, or with a broken one. */
export async function tryMatrix(file: string | undefined): Promise<{ matrix?: Matrix; warnings: Finding[] }> {
  const { loadMatrix } = await import("../src/api/matrix.js");
  try {
    const matrix = await loadMatrix({ file });
    return { matrix: matrix.file ? matrix : undefined, warnings: [] };
  } catch (error) {
    if (!(error instanceof DebfarmError) || file) throw error;
    if (!/matrix\.ya?ml$/.test(error.failures[0].place?.file ?? "")) return { warnings: [] };
    const detail = "it has errors, so its targets were not checked";
    return { warnings: [{ subject: "matrix", status: "warning", detail, lines: error.message.split("\n") }] };
  }
}
