import { crossSuffix, type Toolchain } from "../toolchain.js";

const NAME = /^(rustc|cargo)(-\d+\.\d+|-web|-mozilla)?$/;

export const rust: Toolchain = {
  swappable(name, { strategy }) {
    if (strategy !== "hybrid") return undefined;
    if (name === "debfarm-rust") return { native: [name], how: "rust", programs: [name] };
    const [, program, suffix = ""] = NAME.exec(name) ?? [];
    const library = program === "rustc" ? [`libstd-rust${suffix}-dev`] : [];
    return program ? { native: [name, ...library], how: "rust", programs: library } : undefined;
  },
  // The engine's linker, for procedural macros.
  helpers: ({ strategy, nativeArch, target }, installed) =>
    strategy === "hybrid" &&
    nativeArch &&
    (target.settings.toolchains?.rust || installed.some((name) => NAME.test(name)))
      ? [`binutils-${crossSuffix({ rootArch: nativeArch })}`, "libgcc-s1", "zlib1g"]
      : [],
  files: ["rust.sh", "rustc.pl"],
  emulated: {
    rustc: "its procedural macros would run as the engine's code, which only `foreign: hybrid` allows",
  },
};
