import type { Phase } from "../../base/reporter.js";
import type { TarEntry } from "../../base/tar.js";
import type { Archive } from "../../model/distros/release.js";
import { type Key, loadKey } from "../apt/key.js";
import { sourcesLine } from "../apt/sources.js";
import { distroKey } from "./archives.js";
import type { Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";

export const APT_FILES = ".debfarm-apt";

/** What apt-get needs in a user's own steps. */
export interface AptSources {
  /** Without this machine's keyring, so that the image has the same tag on every machine. */
  inputs: string[];
  entries(): Promise<TarEntry[]>;
}

/** Our images have no sources.list, as apt never runs in them. Credentials are left out: this is a layer. */
export async function aptSources(
  recipe: Recipe,
  below: Stack,
  phase: Phase,
): Promise<AptSources | undefined> {
  const { archives, settings } = recipe.target;
  const { workspace } = below.indexes.apt;
  const reporter = recipe.reporter(phase);
  const distro = below.base.method === "bootstrap" ? (archives[recipe.rootArch.name] ?? []) : [];
  const repos: [Archive, Key][] = [];
  for (const repo of settings.repos.filter(({ url }) => !url.includes("@")))
    repos.push([repo, await loadKey(workspace, repo.key, reporter)]);
  if (distro.length + repos.length === 0) return undefined;
  return {
    inputs: [...distro.map((archive) => sourcesLine(archive)), ...repos.map(signedLine)],
    async entries(): Promise<TarEntry[]> {
      const signed: [Archive, Key][] = [];
      for (const archive of distro)
        signed.push([archive, await distroKey(workspace, recipe, undefined, reporter)]);
      return filesFor([...signed, ...repos]);
    },
  };
}

function filesFor(signed: [Archive, Key][]): TarEntry[] {
  const keys = new Map(signed.map(([, key]) => [keyPath(key), key.bytes]));
  return [
    { name: `${APT_FILES}/sources.list.d/debfarm.list`, content: signed.map(signedLine).join("") },
    ...[...keys].map(([name, content]) => ({ name: `${APT_FILES}/${name}`, content })),
  ];
}

function signedLine([archive, key]: [Archive, Key]): string {
  return sourcesLine(archive, `signed-by=/etc/apt/${keyPath(key)}`);
}

function keyPath(key: Key): string {
  return `keyrings/debfarm-${key.digest.slice(0, 16)}.gpg`;
}
