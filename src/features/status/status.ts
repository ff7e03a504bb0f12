import { setMaxListeners } from "node:events";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { checkPackageNames, nameOf } from "../../core/plan/source-packages.js";
import { withServices } from "../../core/session.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import type { Matrix } from "../../model/matrix.js";
import type { ManifestBuild } from "../../system/output/manifest.js";
import { settledBuilds } from "../../system/output/output.js";
import { BuildRecords, idOf } from "../../system/output/ownership.js";
import type { Services } from "../../system/workspace.js";
import { lockPath } from "../lock/lock-file.js";
import { readPins } from "../lock/pins.js";
import { changedInputs } from "./changed-inputs.js";
import { type Problem, problemOf, recordedProblems } from "./problems.js";
import { distinctBuilds, sharesOf, slotOf } from "./shares.js";

export interface StatusOptions {
  /** Wins over the matrix's `out`. */
  out?: string;
  /** None means every build in the folder. */
  selectors?: string[];
  /** Source package names. None means all. */
  packages?: string[];
  signal?: AbortSignal;
}

export interface OutputStatus {
  /** The output folder, absolute. */
  folder: string;
  /** `problems` is empty for a build that is fit for release. */
  builds: (ManifestBuild & { problems: Problem[] })[];
  /** What the matrix would build and the folder does not have. */
  missing: { target: string; package: string }[];
}

/** Says of each build in the output folder whether it is fit for release. Needs no engine and no network. */
export function outputStatus(matrix: Matrix, options: StatusOptions = {}): Promise<OutputStatus> {
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(0, signal);
  // A source that is named by URL may have to be downloaded. Indexes never are.
  return withServices({ signal }, (online) =>
    withServices({ signal, offline: true, sharing: { matrix, mayWrite: false } }, (offline) =>
      assess({ online, offline }, matrix, { ...options, signal }),
    ),
  );
}

async function assess(
  { online, offline: services }: Record<"online" | "offline", Services>,
  matrix: Matrix,
  { out, selectors = [], packages = [], signal }: StatusOptions & { signal: AbortSignal },
): Promise<OutputStatus> {
  const folder = resolve(out ?? matrix.out);
  const all = await settledBuilds(folder, services.cache);
  const isWanted = (name: string): boolean => packages.length === 0 || packages.includes(name);
  const selected = new Set(selectTargets(matrix, selectors));
  const releases = new Set([...selected].map(({ release }) => `${release.distro}/${release.codename}`));
  const siblings = matrix.targets.filter(({ release }) =>
    releases.has(`${release.distro}/${release.codename}`),
  );
  const shares = await sharesOf(online, matrix, siblings, { out: folder, signal });
  checkPackageNames(packages, shares);
  const wanted = shares.filter((share) => selected.has(share.target) && isWanted(nameOf(share)));
  const wantedSlots = new Set(wanted.map(slotOf));
  const sharesById = new Map(
    shares.map((share) => [idOf({ package: nameOf(share), target: share.target.id }), share]),
  );
  const hasLock = all.some(({ built }) => built?.origin?.locked) && existsSync(lockPath(matrix));
  const pins = hasLock ? await readPins(matrix) : undefined;
  const comparison = { services, matrix, folder, builds: new BuildRecords(all), pins, signal };

  const filled = new Set<string>();
  const assessed = all.map(async (build): Promise<OutputStatus["builds"]> => {
    const share = sharesById.get(idOf(build));
    if (share ? !wantedSlots.has(slotOf(share)) : selectors.length > 0 || !isWanted(build.package)) return [];
    if (!share || share.skip)
      return [{ ...build, problems: [problemOf(build, "not-in-matrix", "the matrix no longer builds it")] }];
    filled.add(slotOf(share));
    const problems = await recordedProblems(folder, services.cache, build, share.target.settings);
    if (build.built && !build.failed) {
      const changes = await changedInputs(comparison, share, build.built);
      if (changes.length > 0)
        problems.push(problemOf(build, "inputs-changed", `its inputs have changed: ${changes.join("; ")}`));
    }
    return [{ ...build, problems }];
  });
  return {
    folder,
    builds: (await Promise.all(assessed)).flat(),
    missing: distinctBuilds(wanted)
      .filter((share) => !filled.has(slotOf(share)))
      .map((share) => ({ target: share.target.id, package: nameOf(share) })),
  };
}
