import type { Toolchain } from "../toolchain.js";

const TOOLS = ["asm", "cgo", "compile", "cover", "link", "vet"];

export const go: Toolchain = {
  swappable: (name) =>
    /^(golang-\d+\.\d+-go|debfarm-go)$/.test(name)
      ? { native: [name], how: "go", programs: TOOLS }
      : undefined,
  files: ["go.sh", "precompile-go.sh"],
};
