import { crossSuffix, type Toolchain } from "../toolchain.js";

/** ld, ar, nm and ranlib are not here: they load gcc's LTO plugin, which is the target's code. */
const PROGRAMS = ["*-as", "*-objcopy", "*-objdump", "*-readelf", "*-strip"];

export const binutils: Toolchain = {
  swappable: (name, recipe) =>
    name === `binutils-${crossSuffix(recipe)}`
      ? { native: [name], how: "programs", programs: PROGRAMS }
      : undefined,
};
