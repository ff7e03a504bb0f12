import { homedir } from "node:os";
import { resolve } from "node:path";
import { DebfarmError } from "../../src/base/failure.js";
import type { Target } from "../../src/model/matrix.js";

/** The names for the targets of the matrix that `-C` and `-f` point to. Never asks the engine. */
export async function targetNames(
  where: { folder?: string; file?: string },
  typed: string,
): Promise<string[]> {
  const [{ loadMatrix }, { KNOWN_CODENAMES }] = await Promise.all([
    import("../../src/api/matrix.js"),
    import("../../src/model/distros/distros.js"),
  ]);
  try {
    const matrix = await loadMatrix({
      cwd: resolve(expandHome(where.folder ?? ".")),
      file: where.file && expandHome(where.file),
    });
    return matrix.file ? spellings(matrix.targets, typed) : KNOWN_CODENAMES;
  } catch (error) {
    // A half-typed command line is no place for a broken matrix's errors; running it will show them.
    if (error instanceof DebfarmError) return [];
    throw error;
  }
}

/** Full names, and the short ones only once one is being typed: together they would bury the list. */
function spellings(targets: Target[], typed: string): string[] {
  const full = targets.map(({ id }) => id);
  if (full.some((id) => id.startsWith(typed))) return full;
  const short = targets.flatMap(({ release: { codename }, arch }) =>
    typed.includes("/") ? [`${codename}/${arch}`] : [codename, arch],
  );
  return [...new Set(short)];
}

/** The shell hands over words before it expands them. */
function expandHome(path: string): string {
  return path.replace(/^~(?=\/|$)/, homedir);
}
