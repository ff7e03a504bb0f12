import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const texts = new Map<string, string>();

export function scriptPath(name: string): string {
  return join(packageRoot, "dockerfiles", name);
}

/** The text of a script or template under dockerfiles/. */
export function scriptText(name: string): string {
  const text = texts.get(name) ?? readFileSync(scriptPath(name), "utf8");
  texts.set(name, text);
  return text;
}

function findRoot(folder: string): string {
  if (existsSync(join(folder, "dockerfiles"))) return folder;
  if (dirname(folder) === folder) throw new Error("this copy of debfarm has no dockerfiles/ folder");
  return findRoot(dirname(folder));
}

/** Where debfarm is installed. It is searched for, because source and bundled files sit at different depths. */
export const packageRoot: string = findRoot(dirname(fileURLToPath(import.meta.url)));
