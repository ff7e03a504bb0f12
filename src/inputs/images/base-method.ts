import { existsSync } from "node:fs";
import { DebfarmError } from "../../base/failure.js";
import type { KeySource } from "../../model/distros/release.js";
import type { Target } from "../../model/matrix.js";
import { hostHasApt } from "../apt/runner.js";

/** The distro's key, if it can be had without looking into an image. */
export function keyAtHand({ release: { keyring } }: Target): KeySource | undefined {
  if (!("path" in keyring)) return keyring;
  return existsSync(keyring.path) ? { file: keyring.path } : undefined;
}

/** The image to pull, or undefined to bootstrap the base from the archive. */
export function imageToPull(target: Target): string | undefined {
  const { settings, release } = target;
  if (settings.base !== "bootstrap" && settings.image) return settings.image;
  if (settings.base !== "pull" && hostHasApt() && keyAtHand(target)) return undefined;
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
  const lack =
    hostHasApt() && "path" in release.keyring ? `the package ${release.keyring.package}` : "apt and dpkg";
  throw new DebfarmError("machine", {
    kind: "no-base",
    message: `bootstrapping ${name} needs ${lack} on this machine`,
    hint: "Install that, or name a base image in `image`.",
  });
}
