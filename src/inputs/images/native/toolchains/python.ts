import type { Toolchain } from "../toolchain.js";

/** Compiled modules that Python's tools load. */
const MODULES = ["python3-markupsafe", "python3-yaml", "python3-charset-normalizer", "cython3"];

export const python: Toolchain = {
  swappable(name, _recipe, installed) {
    if (MODULES.includes(name)) return { native: [name], how: "module", programs: [] };
    const interpreter = /^(python3\.\d+)-minimal$/.exec(name)?.[1];
    if (!interpreter) return undefined;
    const library = installed.filter((each) => each === `lib${interpreter}-stdlib`);
    return { native: [name, ...library], how: "python", programs: [] };
  },
  files: ["python.sh"],
  emulated: {
    python3: "it runs the tests; only Debian's tools and the steps of a build use the native one",
  },
};
