import { crossSuffix, type Toolchain } from "../toolchain.js";

export const gcc: Toolchain = {
  swappable(name, recipe, installed) {
    const [, part, version] = /^(cpp|g\+\+|gcc)-(\d+)$/.exec(name) ?? [];
    const cross = (own: string): string => `${own}-${crossSuffix(recipe)}`;
    if (part === "gcc") {
      const drivers = [name, `g++-${version}`].filter((each) => installed.includes(each));
      return { native: drivers.map(cross), how: "driver", programs: [], isTriedOut: true };
    }
    if (!part) return undefined;
    return { native: [cross(name)], how: "compiler", programs: [part === "cpp" ? "cc1" : "cc1plus"] };
  },
  files: ["gcc.sh"],
};
