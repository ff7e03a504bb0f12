import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "./package-root.js";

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
