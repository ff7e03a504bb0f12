import type { Toolchain } from "../toolchain.js";

export const node: Toolchain = {
  swappable: (name, { strategy }) =>
    strategy === "hybrid" && ["nodejs", "debfarm-node"].includes(name)
      ? { native: [name], how: "node", programs: [] }
      : undefined,
  helpers: ({ strategy, target }) =>
    strategy === "hybrid" && target.settings.toolchains?.node ? ["libstdc++6", "libatomic1"] : [],
  files: ["node.sh", "as-target.cjs"],
  emulated: { nodejs: "it runs the package's own code, which only `foreign: hybrid` allows natively" },
};
