import { readdirSync } from "node:fs";
import { posix } from "node:path";
import { nextTurn, reading, turnIsOver } from "./disk.js";
import { decodeName, fsPath } from "./names.js";

/** The files and links below `root/start`, relative to `root`, shallow ones first. Follows no link. */
export async function* walk(
  root: string,
  start: string,
  options: { enter: (folder: string) => boolean; signal: AbortSignal },
): AsyncGenerator<string> {
  const folders = [start];
  for (const folder of folders) {
    if (turnIsOver()) await nextTurn(options.signal);
    const absolute = posix.join(root, folder);
    const list = () => readdirSync(fsPath(absolute), { withFileTypes: true, encoding: "buffer" });
    for (const entry of reading(absolute, list)) {
      const name = decodeName(entry.name);
      const path = posix.join(folder, name);
      if (name === ".git") continue;
      if (!entry.isDirectory()) yield path;
      else if (options.enter(path)) folders.push(path);
    }
  }
}
