import { sha256 } from "../../base/hash.js";
import type { Phase } from "../../base/reporter.js";
import type { TarEntry } from "../../base/tar.js";
import type { Archive, Repo } from "../../model/distros/release.js";
import { type Key, loadKey } from "../apt/key.js";
import { sourcesLine } from "../apt/sources.js";
import { distroKey } from "./archives.js";
import type { Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";

export const APT_FILES = ".debfarm-apt";

type Named = Pick<Key, "digest">;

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
  const { apt } = below.indexes;
  const reporter = recipe.reporter(phase);
  const distro = below.base.method === "bootstrap" ? (archives[recipe.rootArch.name] ?? []) : [];
  const repos: [Repo, Named][] = [];
  for (const repo of settings.repos.filter(({ url, isBuiltIn }) => !url.includes("@") && !isBuiltIn)) {
    const { key } = repo;
    // A key that is looked up is not, until the steps have to run.
    const name = "url" in key && (key.ppa?.name ?? key.fingerprint);
    repos.push([repo, name ? { digest: sha256(name) } : await loadKey(apt, key, reporter)]);
  }
  if (distro.length + repos.length === 0) return undefined;
  return {
    inputs: [...distro.map((archive) => sourcesLine(archive)), ...repos.map(signedLine)],
    async entries(): Promise<TarEntry[]> {
      const signed: [Archive, Key][] = [];
      for (const archive of distro) signed.push([archive, await distroKey(apt, recipe, undefined, reporter)]);
      for (const [repo, { digest }] of repos)
        signed.push([repo, { ...(await loadKey(apt, repo.key, reporter)), digest }]);
      return filesFor(signed);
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

function signedLine([archive, key]: [Archive, Named]): string {
  return sourcesLine(archive, `signed-by=/etc/apt/${keyPath(key)}`);
}

function keyPath(key: Named): string {
  return `keyrings/debfarm-${key.digest.slice(0, 16)}.gpg`;
}
