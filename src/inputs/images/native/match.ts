import { exactVersionsIn, type Package } from "../../apt/package.js";
import type { Swappable } from "./toolchain.js";

export type Match = { packages: Package[] } | { reason: string };

/**
 * The native packages that can stand in for an installed one. They, and every library that both
 * sides have, must come from the same source version: a patch on one side alone can change the output.
 */
export function matchNative(
  swappable: Swappable,
  installed: Map<string, Package>,
  offered: Map<string, Package>,
): Match {
  const packages = new Map<string, Package>();
  const queue = [...swappable.native];
  for (const name of queue) {
    const native = offered.get(name);
    if (!native) return { reason: `the release has no ${name} for the engine's architecture` };
    if (packages.has(name)) continue;
    const own = installed.get(name === swappable.native[0] ? swappable.package : name);
    if (own && !originsOf(native).includes(sourceOf(own))) {
      const other = originsOf(native).find((origin) => origin.split(" ")[0] === sourceOf(own).split(" ")[0]);
      return {
        reason: `${own.name} is built from ${sourceOf(own)}, the native ${name} from ${other ?? sourceOf(native)}`,
      };
    }
    packages.set(name, native);
    queue.push(...dependenciesOf(native).filter((dependency) => isLibrary(offered.get(dependency))));
  }
  return { packages: [...packages.values()] };
}

export function byName(packages: Package[]): Map<string, Package> {
  return new Map(packages.map((found) => [found.name, found]));
}

/** "name version" */
function sourceOf({ name, version, fields }: Package): string {
  const [, source = name, sourceVersion = version] = /^(\S+)(?: \((.+)\))?/.exec(fields.source ?? "") ?? [];
  return `${source} ${sourceVersion}`;
}

/** A cross compiler has a source package of its own, and names gcc's in Built-Using. */
function originsOf(native: Package): string[] {
  const used = exactVersionsIn(native.fields["built-using"]);
  return [sourceOf(native), ...used.map(([name, version]) => `${name} ${version}`)];
}

function dependenciesOf({ fields }: Package): string[] {
  return (
    `${fields["pre-depends"] ?? ""},${fields.depends ?? ""}`.match(/(?<=^|[,|]\s*)[a-z0-9][\w.+-]+/g) ?? []
  );
}

function isLibrary(found: Package | undefined): boolean {
  if (!found || found.arch === "all" || /-(dev|base|common|mgc)$/.test(found.name)) return false;
  return found.name.startsWith("lib") || found.name === "zlib1g";
}
