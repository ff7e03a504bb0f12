// What a build container is told to do. All of it is part of the fingerprint.

import { isDeepStrictEqual } from "node:util";
import { qemuCpuFor } from "../../inputs/images/recipe.js";
import { relationsToMeet } from "../../inputs/source/build-depends.js";
import { setuptoolsScmEnv } from "../../inputs/source/setuptools-scm.js";
import { upstreamVersion } from "../../model/debian/version.js";
import type { Strategy } from "../../model/report.js";
import type { Job } from "./job.js";
import type { StrategyChoice } from "./strategy.js";

export const BUILD_FOLDER = "/build/reproducible-path";
/** These build profiles are valid only together with the build option of the same name. */
const PROFILES_WITH_OPTION = ["nocheck", "nodoc"];
/** dpkg-buildpackage's flags. build.sh looks for one as the first argument. */
const BUILD_TYPES = {
  binary: { any: "-B", all: "-A", both: "-b" },
  full: { any: "-G", all: "-g", both: "-F" },
  source: { any: "-S", all: "-S", both: "-S" },
};

export interface Invocation {
  tree: string;
  /** For dpkg-buildpackage. */
  args: string[];
  /** DEB_BUILD_OPTIONS, but for the share of the cores. */
  options: string[];
  env: Record<string, string>;
}

export function profilesFor({ target }: Pick<Job, "target">, strategy: Strategy): string[] {
  return [...new Set([...target.settings.profiles, ...(strategy === "cross" ? ["cross", "nocheck"] : [])])];
}

export function invocationFor(job: Job, choice: StrategyChoice): Invocation {
  const { target, source, scope } = job;
  const { version } = job.staged;
  const { DEB_BUILD_OPTIONS: moreOptions = "", ...ownEnv } = target.settings.env;
  const isCross = choice.strategy === "cross";
  const profiles = profilesFor(job, choice.strategy);
  const implied = profiles.filter((profile) => PROFILES_WITH_OPTION.includes(profile));
  const qemuCpu = qemuCpuFor({ ...choice, target });
  const isAnyIgnored = !isDeepStrictEqual(
    relationsToMeet(source.packaging, target.settings),
    source.packaging.relations,
  );
  const runsPip =
    target.settings.record ||
    /\bdh-virtualenv\b/.test(Object.values(source.packaging.relations).join()) ||
    target.settings.fetch.pip.length > 0;
  return {
    tree: `${BUILD_FOLDER}/${source.packaging.name}-${upstreamVersion(version)}`,
    args: job.step?.args ?? [
      BUILD_TYPES[job.makes][scope],
      "-us",
      "-uc",
      // apt has installed all the others.
      ...(isAnyIgnored ? ["-d"] : []),
      ...(isCross ? [`--host-arch=${target.arch}`] : []),
      `--changes-option=-DDistribution=${target.release.codename}`,
    ],
    options: [...new Set([...target.settings.options, ...implied, ...(moreOptions.match(/\S+/g) ?? [])])],
    env: {
      HOME: target.settings.home ? "/home/builder" : "/nonexistent",
      USER: "builder",
      LOGNAME: "builder",
      SHELL: "/bin/sh",
      LC_ALL: "C.UTF-8",
      TZ: "UTC",
      SOURCE_DATE_EPOCH: String(source.packaging.epoch),
      ...(!target.settings.network && !target.settings.record && { NO_NETWORK: "1" }),
      ...(profiles.length > 0 && { DEB_BUILD_PROFILES: profiles.join(" ") }),
      ...(isCross && { CONFIG_SITE: `/etc/dpkg-cross/cross-config.${target.arch}` }),
      ...(qemuCpu && { QEMU_CPU: qemuCpu }),
      ...(!source.repository && setuptoolsScmEnv(source.packaging, version, runsPip)),
      ...ownEnv,
    },
  };
}
