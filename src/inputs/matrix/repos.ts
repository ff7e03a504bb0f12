import type { KeySource, Repo } from "../../model/distros/release.js";
import type { Context, Renderer } from "./context.js";
import { mistake } from "./problems.js";
import { BUILT_IN, type WrittenKey, type WrittenRepo } from "./schema.js";
import { type Tree, treeAt } from "./tree.js";
import { readArchiveUrl, readComponent, readSuite, readUrl } from "./values.js";

export function resolveRepo(
  written: WrittenRepo,
  tree: Tree,
  templates: Renderer,
  context: Context,
): Repo | undefined {
  context.require(
    written.url,
    tree,
    "url",
    "Give the repository's address, such as https://repo.example/apt.",
  );
  const url = templates.read(written.url, treeAt(tree, "url"), readArchiveUrl);
  const suite = templates.read(written.suite ?? BUILT_IN.suite, treeAt(tree, "suite"), (text) =>
    readSuite(text === "." ? "./" : text),
  );
  const isFlat = suite?.endsWith("/");
  const componentsTree = treeAt(tree, "components");
  const components = (written.components ?? (isFlat ? [] : ["main"])).flatMap(
    (component, index) => templates.read(component, treeAt(componentsTree, index), readComponent) ?? [],
  );
  if (isFlat && components.length > 0) {
    context.problems.add(
      componentsTree.place,
      "a flat repository has no components",
      "Remove them, or the / that ends the suite.",
    );
  } else if (isFlat === false && written.components) {
    context.require(
      written.components,
      tree,
      "components",
      "List one, or write suite: ./ for a flat repository.",
    );
  }
  const writtenKey = written.key;
  if (
    !context.require(
      writtenKey,
      tree,
      "key",
      "Signatures are always checked: give the key's file, or {url, sha256}.",
    )
  ) {
    return undefined;
  }
  const key = context.problems.attempt(treeAt(tree, "key").place, () =>
    resolveKey(writtenKey, templates.render, context),
  );
  return url && suite && key ? { url, suite, components, key, place: tree.place } : undefined;
}

export function resolveKey(
  key: WrittenKey,
  render: (template: string) => string,
  context: Context,
): KeySource {
  if (typeof key !== "string") return { url: readUrl(render(key.url)), sha256: key.sha256 };
  if (/^https?:\/\//i.test(key)) {
    throw mistake("a key that is downloaded needs its checksum", "Write key: {url: URL, sha256: CHECKSUM}.");
  }
  return { file: context.existing(render(key), "the key file") };
}
