import type { Toolchain } from "../toolchain.js";

export const perl: Toolchain = {
  swappable(name, _recipe, installed) {
    if (name !== "perl-base") return undefined;
    const libraries = installed.filter((each) => /^libperl5\.\d+(t64)?$/.test(each));
    return { native: [name, ...libraries], how: "perl", programs: ["perl"] };
  },
  files: ["perl.sh"],
  emulated: {
    perl: "its configuration reaches modules; only Debian's and autotools' own scripts use the native one",
  },
};
