// The matrix's keys for checks. Every run loads this, so it imports no check.

import { statIfThere } from "../../base/files.js";
import { CHECK_NAMES, type CheckSettings, type Previous } from "../../model/checks.js";
import type { Context, Renderer } from "./context.js";
import type { Merged } from "./merged.js";
import { mistake, quote } from "./problems.js";
import { resolveRepo } from "./repos.js";
import { treeAt } from "./tree.js";

export function resolveChecks(
  { written, treeOf }: Merged,
  templates: Renderer,
  context: Context,
): CheckSettings {
  const previous = (written["upgrade-from"] ?? []).flatMap((item, index): Previous[] => {
    const tree = treeAt(treeOf("upgrade-from"), index);
    if (typeof item !== "string") {
      const repo = resolveRepo(item, tree, templates, context);
      return repo ? [{ repo }] : [];
    }
    const found = templates.read(item, tree, (text) => readPrevious(text, context));
    return found ? [found] : [];
  });
  return {
    checks: CHECK_NAMES.filter((name) => written.checks?.includes(name)),
    lintian: { failOn: written.lintian?.["fail-on"] ?? "error", ignore: written.lintian?.ignore ?? [] },
    upgradeFrom: previous,
  };
}

function readPrevious(text: string, context: Context): Previous {
  if (text === "archive") return { archive: true };
  if (/^https?:\/\//i.test(text)) {
    throw mistake("a repository needs the key that signs it", "Write upgrade-from: {url: URL, key: FILE}.");
  }
  if (/\.deb$/i.test(text)) return { file: context.existing(text, "the package") };
  if (statIfThere(context.path(text))?.isFile()) {
    throw mistake(`${quote(text)} is neither a .deb nor a folder`, "Name the .deb files, or their folder.");
  }
  return { folder: context.existing(text, "the folder", "folder") };
}
