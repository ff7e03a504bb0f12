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
