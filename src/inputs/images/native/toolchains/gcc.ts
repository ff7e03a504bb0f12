import { crossSuffix, type Toolchain } from "../toolchain.js";

export const gcc: Toolchain = {
  swappable(name, recipe) {
    const compiler = /^(cpp|g\+\+)-\d+$/.exec(name)?.[1];
    if (!compiler) return undefined;
    return {
      native: [`${name}-${crossSuffix(recipe)}`],
      how: "compiler",
      programs: [compiler === "cpp" ? "cc1" : "cc1plus"],
    };
  },
  script: "image/swap-gcc.sh",
  emulated: {
    gcc: "the driver decides the target's options and library paths, and the linker loads its plugin",
  },
};
