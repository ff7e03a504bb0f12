import type { Stats } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { statIfThere } from "../../base/files.js";
import { renderText } from "../../base/template.js";
import { mistake, Problems, quote } from "./problems.js";
import type { Tree } from "./tree.js";
import type { Reader } from "./values.js";

/** What every step of loading needs: where paths start from, and where mistakes go. */
export class Context {
  readonly root: string;
  readonly problems: Problems = new Problems();
  readonly #stats: Map<string, Stats | undefined> = new Map();

  constructor(root: string) {
    this.root = root;
  }

  path(written: string): string {
    return written.startsWith("~/") ? resolve(homedir(), written.slice(2)) : resolve(this.root, written);
  }

  /** The absolute path of a file or folder that must be there. */
  existing(written: string, what: string, kind: "file" | "folder" = "file"): string {
    const path = this.path(written);
    // The result is kept, because thousands of targets may name one file.
    if (!this.#stats.has(path)) this.#stats.set(path, statIfThere(path));
    const stats = this.#stats.get(path);
    if (kind === "file" ? stats?.isFile() : stats?.isDirectory()) return path;
    throw mistake(
      `${what} ${quote(written)} ${stats ? `is not a ${kind}` : "does not exist"}`,
      `Relative paths start from the matrix file's folder, ${this.root}.`,
    );
  }

  /** Notes a required key that is absent or an empty list, unless an earlier mistake explains it. */
  require<T>(value: T | undefined, tree: Tree, key: string, hint: string): value is T {
    if (value !== undefined && !(Array.isArray(value) && value.length === 0)) return true;
    const written = tree.value instanceof Map ? tree.value.get(key) : undefined;
    if (!(written ?? tree).damaged) {
      this.problems.add(
        written?.keyPlace ?? tree.place,
        `"${key}" is ${written ? "empty" : "missing"}`,
        hint,
      );
    }
    return false;
  }
}

/** Renders the templates of one target, and notes what is wrong with the results. */
export interface Renderer {
  render(template: string): string;
  read<T>(template: string | undefined, tree: Tree, read: Reader<T>): T | undefined;
}

export function renderer(values: object, { problems }: Context): Renderer {
  const render = (template: string): string => renderText(template, values);
  return {
    render,
    read: (template, tree, read) =>
      template === undefined ? undefined : problems.attempt(tree.place, () => read(render(template))),
  };
}
