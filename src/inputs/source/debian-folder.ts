import { basename, dirname, join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { nearName } from "../../base/files.js";
import { quote, syntaxError } from "../../model/debian/syntax.js";
import { statOf } from "./disk.js";
import { decodePackagingText, type TextNeeds } from "./saved-text.js";
import type { Tree } from "./tree.js";

// Far above any real package, and low enough to bound the memory that reading takes.
const MAX_MEBIBYTES = 16;
const MAX_LINES = 500_000;

/** The staged debian/, whose files messages name by their place in the work tree. */
export class DebianFolder {
  constructor(
    private readonly tree: Tree,
    private readonly folder: string,
    private readonly signal: AbortSignal,
  ) {}

  pathOf(name: string): string {
    return this.tree.find(`debian/${name}`)?.shownAs ?? join(this.folder, name);
  }

  has(name: string): boolean {
    return this.tree.follow(`debian/${name}`) !== undefined;
  }

  isExecutable(name: string): boolean {
    return this.tree.follow(`debian/${name}`)?.kind === "executable";
  }

  /** Whether the user has it, staged or not, or under a name that is nearly right. */
  exists(name: string): boolean {
    return this.has(name) || statOf(this.pathOf(name)) !== undefined || this.#misnamed(name) !== undefined;
  }

  async bytes(name: string): Promise<Buffer> {
    const file = this.tree.follow(`debian/${name}`);
    if (!file) throw this.missing(name);
    const place = { file: this.pathOf(name) };
    if (file.size > MAX_MEBIBYTES * 2 ** 20) {
      throw syntaxError(`this file is larger than the limit of ${MAX_MEBIBYTES} MiB`, place);
    }
    const bytes = await this.tree.read(file, this.signal);
    for (let lines = 0, end = bytes.indexOf("\n"); end >= 0; end = bytes.indexOf("\n", end + 1)) {
      if (++lines > MAX_LINES)
        throw syntaxError(`this file has more lines than the limit of ${MAX_LINES}`, place);
    }
    return bytes;
  }

  async text(name: string, needs: TextNeeds): Promise<string> {
    return decodePackagingText(await this.bytes(name), this.pathOf(name), needs);
  }

  missing(name: string): DebfarmError {
    const place = { file: this.pathOf(name) };
    const target = this.tree.find(`debian/${name}`)?.target;
    if (target !== undefined) {
      const hint = "Point it at a tracked file in the source's folder.";
      return syntaxError(`this link points to ${quote(target)}, which is not staged`, place, hint);
    }
    const misnamed = this.#misnamed(name);
    if (misnamed) {
      const message = `the packaging needs this file under exactly this name, and has ${quote(misnamed)}`;
      return syntaxError(message, place, "Rename it with `git mv`.");
    }
    if (this.exists(name)) return untracked(place.file);
    const hint = "Create it, and add it to git.";
    return syntaxError("the packaging needs this file, and it does not exist", place, hint);
  }

  #misnamed(name: string): string | undefined {
    return nearName(dirname(this.pathOf(name)), [basename(name)]);
  }
}

export function untracked(file: string): DebfarmError {
  return new DebfarmError("input", {
    kind: "untracked-packaging",
    message: "git does not track this, and only tracked files are staged",
    hint: "Add it with `git add` (no commit is needed), or name it under source.include.",
    place: { file },
  });
}
