// A section of the lock, as the packages to put on an image.

import { withoutCredentials } from "../../base/credentials.js";
import type { Package } from "../../inputs/apt/package.js";
import type { Solution } from "../../inputs/apt/solution.js";
import type { Addition } from "../../inputs/images/package-layer.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { Download } from "../../system/net/faults.js";
import { needsOf } from "./built.js";
import { solutionOf } from "./installations.js";
import { lockedBuild, mismatch, requireSame } from "./mismatch.js";
import { lockedDownload } from "./origins.js";
import type { Installation, LockedPackage, LockedSection, Pin } from "./schema.js";

export interface Replay {
  recipe: Recipe;
  pin: Pin;
  /** The .debs in `install`. */
  given: Package[];
  /** This run's .debs. */
  built: Package[];
}

export function additionOf(
  replay: Replay,
  name: Addition["name"],
  instructions: string,
  { install = [], helpers }: LockedSection,
): Addition {
  const { recipe, pin } = replay;
  const { target, rootArch, nativeArch, strategy } = recipe;
  const downloads = new Map<Package, Download>();
  const packageOf = (locked: LockedPackage): Package => {
    if (!("path" in locked)) return loosePackage(replay, locked);
    const download = lockedDownload(locked, target, lockedBuild(pin).date);
    const { version, arch, sha256, size } = locked;
    const deb = { url: withoutCredentials(download.url), sha256, size };
    const found = { name: locked.name, version, arch, fields: {}, deb };
    downloads.set(found, download);
    return found;
  };
  const solve = ({ order, packages }: Installation, arch: string): Solution => {
    const solution = solutionOf(order, packages.map(packageOf), arch);
    if (solution) return solution;
    throw mismatch(pin, [`the packages of its ${name} section are not those in their \`order\``]);
  };
  const native = nativeArch && helpers?.[nativeArch.name];
  return {
    name,
    instructions,
    solutions: install.map((each) => solve(each, rootArch.name)),
    foreignArch: name === "deps" && strategy === "cross" ? target.arch : undefined,
    locked: {
      native: native ? solve(native, nativeArch.name).install : [],
      downloadOf: (wanted) => downloads.get(wanted),
    },
  };
}

function loosePackage({ pin, given, built }: Replay, locked: LockedPackage): Package {
  const { name, arch } = locked;
  if ("needs" in locked) {
    const own = built.find((each) => each.name === name && each.arch === arch);
    if (!own)
      throw mismatch(pin, [`it has ${name} from \`packages\`, where no source that this one needs makes it`]);
    const label = `the Depends field of ${name}`;
    requireSame(pin, { [label]: locked.needs }, { [label]: needsOf(own) });
    return own;
  }
  const file = given.find(({ deb }) => deb?.sha256 === locked.sha256);
  if (!file) throw mismatch(pin, [`it has a file of ${name} ${locked.version} that is not in \`install\``]);
  return file;
}
