import { KEY_SERVER, type KeySource, namedKey, type Repo } from "../../model/distros/release.js";
import type { KnownRelease } from "./catalogue.js";
import type { Context, Renderer } from "./context.js";
import type { Merged } from "./merged.js";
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
  const { ppa, pin } = written;
  if (ppa && written.url)
    context.problems.add(tree.place, "a PPA has a URL of its own", "Remove `ppa` or `url`.");
  const address = ppa ? `https://ppa.launchpadcontent.net/${ppa}/ubuntu` : written.url;
  context.require(address, tree, "url", "Give the repository's address, such as https://repo.example/apt.");
  const url = templates.read(address, treeAt(tree, "url"), readArchiveUrl);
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
  const hint = "Signatures are always checked: give the key's file, or {fingerprint, url}.";
  context.require(writtenKey ?? ppa, tree, "key", hint);
  if (treeAt(tree, "key").damaged) return undefined;
  const key = writtenKey
    ? context.problems.attempt(treeAt(tree, "key").place, () =>
        resolveKey(writtenKey, templates.render, context),
      )
    : ppa && ppaKey(ppa);
  if (!url || !suite || !key) return undefined;
  return { url, suite, components, key, ...(pin && { pin }), place: tree.place };
}

function ppaKey(name: string): KeySource {
  const about = `https://api.launchpad.net/1.0/~${name.replace("/", "/+archive/ubuntu/")}`;
  return { url: KEY_SERVER, sha256: "", ppa: { name, about } };
}

export function resolveKey(
  key: WrittenKey,
  render: (template: string) => string,
  context: Context,
): KeySource {
  if (typeof key === "string" && !/^https?:\/\//i.test(key))
    return { file: context.existing(render(key), "the key file") };
  const { url, sha256, fingerprint } = typeof key === "string" ? ({} as Exclude<WrittenKey, string>) : key;
  if (sha256 && fingerprint)
    throw mistake("a key has both a checksum and a fingerprint", "Keep one of them.");
  if (fingerprint) return namedKey(fingerprint, url && readUrl(render(url)));
  if (url && sha256) return { url: readUrl(render(url)), sha256 };
  throw mistake(
    sha256
      ? "a key with a checksum needs its URL"
      : "a key that is downloaded needs its checksum or fingerprint",
    "Write key: {url: URL, fingerprint: FINGERPRINT}, or {url: URL, sha256: CHECKSUM}.",
  );
}

/** The distro's own further archives, but for those that the matrix has put others in the place of. */
export function builtInRepos(
  { distro, data }: KnownRelease,
  arch: string,
  { written }: Merged,
  own: Repo[],
): Repo[] {
  if (written.mirror) return [];
  const site = (url: string): string => url.replace(/^https?:|\.(com|org)\b/g, "");
  return (distro.repos ?? []).flatMap(({ architectures, ...repo }) => {
    const isReplaced =
      own.some(({ url }) => site(url) === site(repo.url)) ||
      (written.components && repo.url === distro.hosts.main);
    if (isReplaced || !architectures.includes(arch)) return [];
    return { ...repo, suite: data.codename, isBuiltIn: true, ...(data.ended && { ended: true }) };
  });
}
