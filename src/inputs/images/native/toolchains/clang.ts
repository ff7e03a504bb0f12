import type { Toolchain } from "../toolchain.js";

export const clang: Toolchain = {
  swappable(name) {
    if (/^lld-\d+$/.test(name)) return { native: [name], how: "programs", programs: ["lld"] };
    return /^clang-\d+$/.test(name) ? { native: [name], how: "clang", programs: [] } : undefined;
  },
  files: ["clang.sh"],
};
