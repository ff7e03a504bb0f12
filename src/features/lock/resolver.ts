import { DebfarmError } from "../../base/failure.js";
import type { Resolver, Resolvers } from "../../core/build/resolver.js";
import type { StrategyChoice } from "../../core/build/strategy.js";
import type { PinnedDownloads } from "../../inputs/fetch/fetch.js";
import { lockPath } from "../../inputs/matrix/find.js";
import type { FetchedFile } from "../../model/downloads.js";
import type { Matrix } from "../../model/matrix.js";
import { readIndex } from "./indexes.js";
import { readLock } from "./lock-file.js";
import { lockedBuild, mismatch, requireSame } from "./mismatch.js";
import { lockedEnvironment } from "./replay.js";
import type { Pin } from "./schema.js";

/** What --locked holds the builds to. */
export async function lockResolvers(matrix: Matrix): Promise<Resolvers> {
  const file = lockPath(matrix);
  const lock = await readLock(file);
  if (lock)
    return (target, sourcePackage) =>
      lockResolver({ file, target, sourcePackage, build: lock.get(target.id)?.get(sourcePackage) });
  throw new DebfarmError("input", {
    kind: "no-lock",
    message: `--locked needs ${file}, which does not exist`,
    hint: "Write it with `debfarm lock`, or take it from an export with `debfarm lock --import FILE`.",
  });
}

export function lockResolver(pin: Pin): Resolver {
  return {
    pinned: {
      entry: pin.build,
      downloads: pinnedDownloads(pin),
      answers: () => ({
        answers: lockedBuild(pin).recorded ?? [],
        carried: (answer) => readIndex(pin.file, answer),
        lacks: (url) => mismatch(pin, [`the build asked for ${url}, which it does not have`]),
      }),
    },
    // Native, accelerated and emulated builds install the same packages, so one lock serves them all.
    // Only the native helpers belong to one kind of engine. On another kind, the build does without.
    strategy(best, foreign): StrategyChoice {
      const { nativeArch, rootArch } = best;
      if (!nativeArch) return best;
      const { accelerated, hybrid } = lockedBuild(pin);
      if (foreign === "hybrid" && !hybrid?.[nativeArch.name])
        throw mismatch(pin, [`it was not locked with \`foreign: hybrid\` on an ${nativeArch.name} engine`]);
      if (accelerated?.[nativeArch.name]) return best;
      if (foreign !== "accelerated") return { strategy: "qemu", rootArch };
      throw mismatch(
        pin,
        [`it has no native helpers for an ${nativeArch.name} engine`],
        "Use `--foreign qemu`",
      );
    },
    environment: (images, recipe) => lockedEnvironment(images, recipe, pin),
  };
}

function pinnedDownloads(pin: Pin): PinnedDownloads {
  const of: PinnedDownloads["of"] = (kind) =>
    (lockedBuild(pin).fetched ?? []).filter((each) => each.kind === kind);
  const describe = ({ name, version, sha256 }: FetchedFile): string =>
    `${name}${version ? `@${version}` : ""} (sha256 ${sha256})`;
  return {
    of,
    check: (kind, setting, found) =>
      requireSame(pin, { [setting]: of(kind).map(describe) }, { [setting]: found.map(describe) }),
  };
}
