// Changes what must not matter in a build's container. dockerfiles/verify/vary.sh does the rest from inside.

import { scriptText } from "../../base/scripts.js";
import { packTar, type TarEntry } from "../../base/tar.js";
import { BUILD_FOLDER } from "../../core/build/invocation.js";
import { BUILDER_ID, CCACHE_FOLDER } from "../../inputs/images/finish.js";
import type { Aspect } from "../../model/verification.js";
import type { Container, ContainerSpec } from "../../system/engine/interface.js";
import type { ClockLibrary } from "./clock.js";

const HOSTNAME = "verifier";
const SCRIPTS = ["vary.sh", "reorder.pl"];

export interface Variation {
  spec(usual: ContainerSpec): ContainerSpec;
  put(container: Pick<Container, "put">): Promise<void>;
}

export function variationOf(varied: Aspect[], libraries: ClockLibrary[], shiftSeconds: number): Variation {
  const has = (aspect: Aspect): boolean => varied.includes(aspect);
  return {
    spec(spec) {
      const tmpfs = spec.tmpfs ?? [];
      // The folder in which files come in the order that an ordinary build saw.
      const usual = tmpfs.includes(BUILD_FOLDER) ? "/tmp" : "/build/in";
      return {
        ...spec,
        // The compiler cache would hand back the objects of the first build.
        env: { ...spec.env, ...(spec.volumes?.[CCACHE_FOLDER] && { CCACHE_DISABLE: "1" }) },
        volumes: {},
        command: [
          ...["/bin/sh", "/build/in/vary.sh", String(has("clock") ? shiftSeconds : 0), String(has("cores"))],
          ...spec.command,
          ...(has("order") ? [`--hook-init=perl /build/in/reorder.pl ${usual}`] : []),
        ],
        ...(has("hostname") && { hostname: HOSTNAME }),
        // Only a tmpfs lets us choose the order of a folder's files, with no privilege.
        ...(has("order") && { tmpfs: [...new Set([...tmpfs, BUILD_FOLDER])] }),
      };
    },
    async put(container) {
      const entries = libraries.flatMap(({ deb, folder }, index): TarEntry[] => [
        { name: `build/in/clock-${index}.deb`, file: deb },
        { name: `build/in/clock-${index}.folder`, content: `${folder}\n` },
        // The build's user fills it, and could not have made it.
        { name: `${folder.slice(1)}/libfaketime.so.1`, content: "" },
      ]);
      for (const name of SCRIPTS)
        entries.push({ name: `build/in/${name}`, content: scriptText(`verify/${name}`) });
      await container.put("/", await packTar(entries, BUILDER_ID));
    },
  };
}

/** A number of jobs near the build's fair share, but not the one that the first build had. */
export function otherCores(share: number, original: number = share): number {
  return share === original ? share + 1 : share;
}
