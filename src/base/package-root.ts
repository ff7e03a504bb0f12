import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

function findRoot(folder: string): string {
  if (existsSync(join(folder, "dockerfiles"))) return folder;
  if (dirname(folder) === folder) throw new Error("this copy of debfarm has no dockerfiles/ folder");
  return findRoot(dirname(folder));
}

/** Where debfarm is installed. Searched for, because source and compiled files sit at different depths. */
export const packageRoot: string = findRoot(dirname(fileURLToPath(import.meta.url)));
