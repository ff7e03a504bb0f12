import type { Finding } from "../src/api/machine.js";
import { loadMatrix } from "../src/api/matrix.js";
import { DebfarmError } from "../src/base/failure.js";
import type { Matrix } from "../src/model/matrix.js";

/** The machine can be examined from any folder, and whatever state the matrix is in. */
export async function tryMatrix(file: string | undefined): Promise<{ matrix?: Matrix; warnings: Finding[] }> {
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
