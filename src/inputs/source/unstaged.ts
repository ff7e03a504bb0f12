import { accessSync, constants } from "node:fs";
import { fsPath } from "./names.js";
import type { Scan } from "./scan.js";
import { walk } from "./walk.js";

/** Enough to explain a failure, however much build output lies around. */
const MAX_FILES = 50_000;

/** What is in the work tree and not staged, apart from folders such as the output. */
export async function listUnstaged({ tree, isExcluded }: Scan, signal: AbortSignal): Promise<string[]> {
  const enter = (folder: string): boolean => !isExcluded(folder) && isListable(`${tree.root}/${folder}`);
  const paths: string[] = [];
  for await (const path of walk(tree.root, "", { enter, signal })) {
    if (!tree.find(path) && paths.push(path) === MAX_FILES) break;
  }
  return paths.sort();
}

function isListable(folder: string): boolean {
  try {
    accessSync(fsPath(folder), constants.R_OK);
    return true;
  } catch {
    return false;
  }
}
