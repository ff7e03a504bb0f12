// The compiler caches of Go and Rust. They share ccache's volume, and their layer lies on every toolchain's.

import { digestOf } from "../../base/hash.js";
import { scriptText } from "../../base/scripts.js";
import type { Environment } from "./environment.js";
import { dockerfileLayer } from "./layer.js";

const COMPILERS = /^(golang-\d+\.\d+-go|rustc(-.+)?)$/;
const SCRIPTS = ["install.sh", "open.sh", "go.sh", "rustc.sh", "rustc.pl"];

export function hasLanguageCaches({ recipe: { ccache, target }, installed }: Environment): boolean {
  const { go, rust } = target.settings.toolchains ?? {};
  return ccache && (Boolean(go ?? rust) || installed.packages.some(({ name }) => COMPILERS.test(name)));
}

export function withLanguageCaches(environment: Environment): Environment {
  if (!hasLanguageCaches(environment)) return environment;
  const scripts = Object.fromEntries(SCRIPTS.map((name) => [name, scriptText(`caches/${name}`)]));
  // An entry holds only for the very compiler, headers and libraries that made it.
  const files = { ...scripts, image: digestOf([environment.image.tag, scripts]).slice(0, 24) };
  const image = dockerfileLayer(environment.recipe, {
    name: "caches",
    phase: "deps",
    parent: environment.image,
    instructions: 'COPY caches /.debfarm/caches\nRUN ["/bin/sh", "/.debfarm/caches/install.sh"]\n',
    inputs: files,
    context: async () =>
      Object.entries(files).map(([name, content]) => ({ name: `caches/${name}`, content })),
  });
  return { ...environment, image, finishDigest: digestOf([environment.finishDigest, scripts]) };
}
