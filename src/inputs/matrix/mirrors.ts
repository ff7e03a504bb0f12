// A target whose archives and keys are where its `mirrors` say.
import type { Archive, KeySource, Repo } from "../../model/distros/release.js";
import type { Target } from "../../model/matrix.js";
import { mirrored } from "../record/reach.js";

type Distro = Pick<Target, "release" | "archives">;

export function withMirrors(target: Target): Target {
  const { settings, rebuildOf } = target;
  if (!settings.mirrors) return target;
  const url = (text: string): string => mirrored(new URL(text), settings)?.href ?? text;
  const folder = (text: string): string => url(`${text}/`).replace(/\/$/, "");
  const key = <Key extends KeySource | { path: string }>(source: Key): Key => ({
    ...source,
    ...("url" in source && { url: url(source.url) }),
    ...("ppa" in source && source.ppa && { ppa: { ...source.ppa, about: url(source.ppa.about) } }),
  });
  const archive = <Own extends Archive>(own: Own): Own => ({
    ...own,
    url: folder(own.url),
    ...(own.movesTo && { movesTo: folder(own.movesTo) }),
  });
  const repo = (own: Repo): Repo => ({ ...archive(own), key: key(own.key) });
  const distro = ({ release, archives }: Distro): Distro => ({
    release: {
      ...release,
      keyring: key(release.keyring),
      ...(release.wheels && { wheels: url(release.wheels) }),
      ...(release.keys && { keys: release.keys.map(key) }),
    },
    archives: Object.fromEntries(Object.entries(archives).map(([arch, list]) => [arch, list.map(archive)])),
  });
  return {
    ...target,
    ...distro(target),
    ...(rebuildOf && { rebuildOf: distro(rebuildOf) }),
    settings: {
      ...settings,
      repos: settings.repos.map(repo),
      upgradeFrom: settings.upgradeFrom.map((each) => ("repo" in each ? { repo: repo(each.repo) } : each)),
    },
  };
}
