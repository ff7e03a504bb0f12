import type { Toolchain } from "../toolchain.js";

export const clang: Toolchain = {
  swappable(name, _recipe, installed) {
    if (/^lld-\d+$/.test(name)) return { native: [name], how: "programs", programs: ["+lld"] };
    const version = /^clang-(\d+)$/.exec(name)?.[1];
    // ld and ar load the LTO plugin.
    const plugin = installed.filter((each) => each === `llvm-${version}-linker-tools`);
    return version ? { native: [name, ...plugin], how: "clang", programs: [] } : undefined;
  },
  files: ["clang.sh"],
};
