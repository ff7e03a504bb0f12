import { renderText } from "../../base/template.js";
import type { Distro, ReleaseData } from "../../model/distros/distro.js";
import { DISTROS, findDistro } from "../../model/distros/distros.js";
import type { Context } from "./context.js";
import { resolveKey } from "./repos.js";
import type { MatrixFile, WrittenDistro } from "./schema.js";
import { type Tree, treeAt } from "./tree.js";
import { readImage } from "./values.js";

/**
 * The built-in distros with the user's changes, then the user's own. One whose definition is wrong has no
 * releases, which tells later steps not to blame the targets that use it.
 */
export function allDistros(written: MatrixFile["distros"], tree: Tree, context: Context): Distro[] {
  const distros = new Map(DISTROS.map((distro) => [distro.name, distro]));
  for (const [name, definition] of Object.entries(written ?? {})) {
    const builtIn = findDistro(name);
    const distro = defineDistro(builtIn ?? emptyDistro(name), definition, treeAt(tree, name), context);
    distros.set(distro.name, distro);
  }
  return [...distros.values()];
}

function emptyDistro(name: string): Distro {
  return { name, hosts: { main: "" }, components: ["main"], keyring: { file: "" }, releases: [] };
}

function defineDistro(base: Distro, written: WrittenDistro, tree: Tree, context: Context): Distro {
  const isNew = base.releases.length === 0;
  for (const key of isNew ? (["mirror", "key", "releases"] as const) : []) {
    context.require(written[key], tree, key, "A new distro needs mirror, key, releases and architectures.");
  }
  const { key, image } = written;
  const keyring =
    key &&
    !treeAt(tree, "key").damaged &&
    context.problems.attempt(treeAt(tree, "key").place, () => resolveKey(key, String, context));
  const added = defineReleases(written, base.releases.at(-1), tree, context).map((release) => {
    const { aliases, image, keys } =
      base.releases.find(({ codename }) => codename === release.codename) ?? {};
    return { ...release, aliases, image, keys };
  });
  const kept = base.releases.filter(
    ({ codename }) => !added.some((release) => release.codename === codename),
  );
  const withImage = (release: ReleaseData): ReleaseData => {
    if (!image) return release;
    const values = { distro: base.name, codename: release.codename, release: release.number };
    const place = treeAt(tree, "image").place;
    return { ...release, image: context.problems.attempt(place, () => readImage(renderText(image, values))) };
  };
  const isBroken = tree.damaged || added.length < Object.keys(written.releases ?? {}).length;
  return {
    ...base,
    // What else the built-in distro knows may be out of reach for one who has an archive of their own.
    ...(written.mirror && { laterHosts: undefined, basedOn: undefined, repos: undefined }),
    ...(written["security-mirror"] && { laterHosts: undefined }),
    hosts: {
      ...base.hosts,
      main: written.mirror ?? base.hosts.main,
      security: written["security-mirror"] ?? base.hosts.security,
    },
    components: written.components?.length ? written.components : base.components,
    keyring: keyring || base.keyring,
    qemuCpu: written["qemu-cpu"] ?? base.qemuCpu,
    releases: isBroken ? [] : [...kept, ...added].map(withImage),
  };
}

/** A release that is added to a built-in distro is like that distro's `newest` unless it says otherwise. */
function defineReleases(
  written: WrittenDistro,
  newest: ReleaseData | undefined,
  tree: Tree,
  context: Context,
): ReleaseData[] {
  const releases = Object.entries(written.releases ?? {});
  if (written.releases && releases.length === 0)
    context.require([], tree, "releases", "List them as CODENAME: NUMBER.");
  return releases.flatMap(([codename, value]): ReleaseData[] => {
    const release = typeof value === "string" ? { number: value } : value;
    const architectures = release.architectures ?? written.architectures ?? newest?.architectures;
    const pockets = release.pockets ?? written.pockets ?? Object.keys(newest?.pockets ?? {});
    const { number, suite, ended } = release;
    if (
      !context.require(number, treeAt(tree, "releases", codename), "number", "Give it a number, such as 1.")
    )
      return [];
    if (!context.require(architectures, tree, "architectures", "List them, such as [amd64, arm64]."))
      return [];
    return [
      {
        codename,
        number,
        suite,
        ended,
        architectures,
        pockets: Object.fromEntries(pockets.map((p) => [p, {}])),
      },
    ];
  });
}
