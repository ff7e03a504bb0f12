import { crossSuffix, type Toolchain } from "../toolchain.js";

const PROGRAMS = ["*-as", "*-objcopy", "*-objdump", "*-readelf", "*-strip"];
/** These load gcc's LTO plugin. */
const WITH_PLUGIN = ["+*-ar", "+*-nm", "+*-ranlib"];

export const binutils: Toolchain = {
  swappable: (name, recipe) =>
    name === `binutils-${crossSuffix(recipe)}`
      ? { native: [name], how: "binutils", programs: [...PROGRAMS, ...WITH_PLUGIN] }
      : undefined,
  files: ["binutils.sh"],
};
