import { isAbsolute, posix } from "node:path";
import type { Fetch } from "../../model/matrix.js";
import type { Context } from "./context.js";
import { mistake, quote } from "./problems.js";
import type { WrittenFetch } from "./schema.js";
import type { Renderer } from "./settings.js";
import { type Tree, treeAt } from "./tree.js";

/** `treeOf` says where a key was written, since a target's map merges with that of the defaults. */
export function resolveFetch(
  written: WrittenFetch = {},
  treeOf: (key: keyof WrittenFetch) => Tree,
  templates: Renderer,
  context: Context,
): Fetch {
  const paths = (key: "pip" | "npm", what: string): string[] =>
    (written[key] ?? []).flatMap(
      (template, index) =>
        templates.read(template, treeAt(treeOf(key), index), (path) => context.existing(path, what)) ?? [],
    );
  const files: Fetch["files"] = [];
  for (const [index, { url, sha256, path: named }] of (written.files ?? []).entries()) {
    const tree = treeAt(treeOf("files"), index);
    const hasUrl = context.require(url, tree, "url", "Say where the file is.");
    const hasSum = context.require(sha256, tree, "sha256", "Give the 64 digits that sha256sum prints.");
    if (!hasUrl || !hasSum) continue;
    context.problems.attempt(treeAt(tree, "path").place, () => {
      const path = stagedPath(named ?? lastNameOf(url));
      if (files.some((earlier) => earlier.path === path)) {
        throw mistake(`two files would be staged as ${quote(path)}`, "Give each its own `path`.");
      }
      files.push({ url, sha256, path });
    });
  }
  return { pip: paths("pip", "the requirements file"), npm: paths("npm", "the lock file"), files };
}

export function lastNameOf(url: string): string {
  const name = new URL(url).pathname.split("/").at(-1) ?? "";
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}

function stagedPath(written: string): string {
  const path = posix.normalize(written);
  if (isAbsolute(path) || /^\.\.?(\/|$)|\/$|\p{Cc}/u.test(path)) {
    throw mistake(
      `${quote(written)} does not name a file inside the source`,
      "Set `path` to a relative one, such as vendor/data.tar.gz.",
    );
  }
  return path;
}
