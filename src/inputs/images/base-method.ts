import { DebfarmError } from "../../base/failure.js";
import { readIfPresent } from "../../base/files.js";
import type { KeySource } from "../../model/distros/release.js";
import type { Target } from "../../model/matrix.js";
import { keysIn } from "../apt/openpgp.js";
import { hostHasApt } from "../apt/runner.js";

/** The distro's keys, if they can be had without looking into an image: this machine's, unless those are too old. */
export function keysAtHand({ release: { keyring, keys } }: Pick<Target, "release">): KeySource[] | undefined {
  if (!("path" in keyring)) return [keyring];
  const installed = installedKeys(keyring.path);
  const isCurrent =
    installed.size > 0 && (keys ?? []).every(({ fingerprint = "" }) => installed.has(fingerprint));
  return isCurrent ? [{ file: keyring.path }] : keys;
}

const keyrings = new Map<string, Set<string>>();

/** Kept, since every build asks. */
function installedKeys(path: string): Set<string> {
  const found = keyrings.get(path) ?? new Set(keysIn(readIfPresent(path) ?? Buffer.alloc(0)).keys());
  keyrings.set(path, found);
  return found;
}

/** The image to pull, or undefined to bootstrap the base from the archive. */
export function imageToPull(target: Target): string | undefined {
  const { settings, release } = target;
  if (settings.base !== "bootstrap" && settings.image) return settings.image;
  if (settings.base !== "pull" && hostHasApt() && keysAtHand(target)) return undefined;
  if (settings.base !== "bootstrap" && release.image) return release.image;

  const name = `${release.distro} ${release.codename}`;
  if (settings.base === "pull") {
    const hint = "Name one in `image`, or remove `base: pull`.";
    throw new DebfarmError("input", {
      kind: "no-base",
      message: `${name} has no official image`,
      hint,
      place: target.place,
    });
  }
  if (keysAtHand(target) || !("path" in release.keyring)) return undefined;
  throw new DebfarmError("machine", {
    kind: "no-base",
    message: `bootstrapping ${name} needs the package ${release.keyring.package} on this machine`,
    hint: "Install that, or name a base image in `image`.",
  });
}
