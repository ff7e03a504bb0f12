import { DebfarmError } from "../src/base/failure.js";

const CAUSES: Record<string, string> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it is not a folder",
  EACCES: "permission denied",
};

/** What `-C` does. Moving the process makes every relative path follow, those in the environment too. */
export function enterFolder(folder: string): void {
  try {
    process.chdir(folder);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new DebfarmError("input", {
      kind: "usage",
      message: `cannot run in ${folder}: ${CAUSES[code] ?? message}`,
      hint: "Give -C the project's folder; -f names a matrix file.",
    });
  }
}
