// What an update of the lock did, for its user.
import { digestOf } from "../../base/hash.js";
import type { Lock, LockedBuild, LockedPackage } from "./schema.js";

export interface LockChange {
  target: string;
  package: string;
  change: "added" | "updated" | "removed";
  /** For an update, such as "libc6 2.41-12 -> 2.41-13". */
  details: string[];
}

interface Input {
  version: string;
  sha256?: string;
}

export function changesBetween(before: Lock, after: Lock): LockChange[] {
  return keysOf(before, after).flatMap((target) =>
    keysOf(before.get(target), after.get(target)).flatMap((source): LockChange[] => {
      const [old, now] = [before, after].map((lock) => lock.get(target)?.get(source));
      const named = { target, package: source };
      if (!old || !now) return [{ ...named, change: now ? "added" : "removed", details: [] }];
      return digestOf(old) === digestOf(now)
        ? []
        : [{ ...named, change: "updated", details: detailsOf(old, now) }];
    }),
  );
}

/** Every package that debfarm installs or unpacks for a build. */
export function packagesOf({ sections }: LockedBuild): LockedPackage[] {
  return sections.flatMap(({ install = [], helpers = {} }) =>
    [...install, ...Object.values(helpers)].flatMap(({ packages }) => packages),
  );
}

function detailsOf(before: LockedBuild, after: LockedBuild): string[] {
  const [old, now] = [inputsOf(before), inputsOf(after)];
  return keysOf(old, now).flatMap((name) => {
    const [was, is] = [old.get(name), now.get(name)];
    if (!was || !is) return `${name} ${(was ?? is)?.version} ${is ? "added" : "removed"}`;
    if (was.version !== is.version) return `${name} ${was.version} -> ${is.version}`;
    return was.sha256 === is.sha256 ? [] : `${name} ${is.version} has other content`;
  });
}

function inputsOf(build: LockedBuild): Map<string, Input> {
  const inputs = new Map<string, Input>();
  for (const { digest } of build.sections) if (digest) inputs.set("the image", { version: digest });
  for (const found of [...build.sections.flatMap(({ found = [] }) => found), ...packagesOf(build)])
    inputs.set(`${found.name}:${found.arch}`, {
      version: "needs" in found ? "(built here)" : "(none)",
      ...found,
    });
  for (const { kind, name, version = "", sha256 } of build.fetched ?? [])
    inputs.set(`${kind} ${name}${version && ` ${version}`}`, { version: "(fetched)", sha256 });
  for (const answer of build.recorded ?? [])
    inputs.set(answer.name, { version: "(recorded)", sha256: answer.sha256 });
  return inputs;
}

function keysOf(...maps: (Map<string, unknown> | undefined)[]): string[] {
  return [...new Set(maps.flatMap((map) => [...(map?.keys() ?? [])]))].sort();
}
