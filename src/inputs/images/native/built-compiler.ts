// `build-compiler`: where no cross compiler has the source of the target's gcc, one is built from that source.

import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../../base/failure.js";
import { saveStream } from "../../../base/files.js";
import { sha256 } from "../../../base/hash.js";
import type { Reporter } from "../../../base/reporter.js";
import { scriptText } from "../../../base/scripts.js";
import { packTar, saveFiles, type TarEntry } from "../../../base/tar.js";
import type { Architecture } from "../../../model/distros/release.js";
import { NOTHING_INSTALLED, type Package } from "../../apt/package.js";
import { ask } from "../../apt/solve.js";
import { projectIndexes } from "../archives.js";
import { type Environment, resolveEnvironment } from "../environment.js";
import { dockerfileLayer, type Layer } from "../layer.js";
import { downloadOf } from "../package-download.js";
import type { Recipe } from "../recipe.js";
import type { ImageStore } from "../store.js";
import { debsAmong } from "../unpack.js";
import { withLateSwaps } from "./late-swaps.js";
import { byName, sourceOf } from "./match.js";
import { swappablesIn } from "./toolchains.js";

const FOLDER = "debfarm-gcc";
const SCRIPT = "native/build-compiler.sh";
const TOOLS = [
  ...["libgmp-dev", "libmpfr-dev", "libmpc-dev", "libisl-dev", "libzstd-dev", "zlib1g-dev"],
  ...["flex", "bison", "gawk", "quilt", "lsb-release", "time", "autoconf2.69 | autoconf"],
];

/** For the release's own gcc. Others that a package asks for stay as they are. */
export async function withBuiltCompiler(images: ImageStore, environment: Environment): Promise<Environment> {
  const { recipe, acceleration } = environment;
  const installed = byName(environment.installed.packages);
  const name = /\bgcc-\d+/.exec(installed.get("gcc")?.fields.depends ?? "")?.[0] ?? "";
  const gcc = installed.get(name);
  const isSwapped = (own: string): boolean =>
    acceleration?.swapped.some((each) => each.package === own) ?? false;
  const missing = swappablesIn(environment.installed.packages, recipe).filter(
    (each) => each.how === "compiler" && each.package.endsWith(name.slice(3)) && !isSwapped(each.package),
  );
  // With a preload in the way nothing is swapped, not even the shell.
  if (!gcc || !recipe.nativeArch || missing.length === 0 || acceleration?.swapped.length === 0)
    return environment;

  const sources = await sourcesOf(environment, gcc);
  const compiler = compilerLayer(images, recipe, recipe.nativeArch, sources);
  images.markUsed(compiler);
  return withLateSwaps(environment, {
    swappables: missing.map((each) => ({ ...each, native: [FOLDER], version: gcc.version })),
    inputs: compiler.tag,
    async context(_files, scratch, reporter): Promise<TarEntry[]> {
      const { id: image } = await images.ensure(compiler, () => reporter);
      const spec = { image, arch: compiler.shareFor as Architecture, command: ["/nothing"], online: false };
      const file = join(scratch, "compiler.tar");
      await (await images.engine.connect()).withContainer(spec, reporter.signal, async (container) =>
        saveStream((await container.get("/bin")) as AsyncIterable<Buffer>, file),
      );
      return [{ name: `${FOLDER}/compiler.tar`, file }];
    },
  });
}

/** Debian ships gcc's source, and the headers that hold its configuration, as binary packages. */
async function sourcesOf(environment: Environment, gcc: Package): Promise<Package[]> {
  const { recipe } = environment;
  const reporter = recipe.reporter("deps");
  const names = [`${gcc.name}-source`, `${gcc.name}-plugin-dev`];
  const indexes = await projectIndexes(recipe, environment, reporter);
  const answer = await ask(
    indexes,
    NOTHING_INSTALLED,
    { what: "gcc's source", args: ["available", ...names] },
    reporter,
  );
  const offered = byName("solution" in answer ? answer.solution.install : []);
  return names.map((name) => {
    const found = offered.get(name);
    if (found && sourceOf(found) === sourceOf(gcc)) return found;
    throw new DebfarmError("build", {
      kind: "no-compiler-source",
      message: `\`build-compiler\` needs ${name} from ${sourceOf(gcc)}, which the archives of ${recipe.target.id} lack`,
      hint: "Remove `build-compiler` for this target, and the compiler runs under emulation.",
      place: recipe.target.place,
    });
  });
}

/** An image of the two programs alone. Its tag leaves out the tools, so that their updates cost no new build. */
function compilerLayer(images: ImageStore, recipe: Recipe, arch: Architecture, sources: Package[]): Layer {
  const { target, rootArch } = recipe;
  const { dockerfile: _template, image: _image, toolchains: _toolchains, ...settings } = target.settings;
  const tools: Recipe = {
    ...recipe,
    target: {
      ...target,
      ...target.rebuildOf,
      rebuildOf: undefined,
      arch: arch.name,
      settings: { ...settings, install: TOOLS, installFiles: [], repos: [] },
    },
    strategy: "native",
    rootArch: arch,
    nativeArch: undefined,
    packaging: { ...recipe.packaging, relations: {} },
    builtDebs: [],
    ccache: false,
  };
  return dockerfileLayer(tools, {
    name: "compiler",
    phase: "deps",
    instructions: "FROM scratch\nCOPY bin /bin\n",
    inputs: [sha256(scriptText(SCRIPT)), sources.map(({ deb }) => deb?.sha256)],
    downloads: sources.map((each) => downloadOf(each, target)),
    context: (files, scratch, reporter) =>
      compile(images, { ...tools, reporter: () => reporter }, rootArch, scratch, [
        { name: "job/build.sh", content: scriptText(SCRIPT) },
        { name: "job/out", folder: true },
        ...debsAmong(files, sources).map(([path, file]) => ({ name: `job/${path}`, file })),
      ]),
  });
}

async function compile(
  images: ImageStore,
  tools: Recipe,
  { name, triplet }: Architecture,
  scratch: string,
  inputs: TarEntry[],
): Promise<TarEntry[]> {
  const reporter: Reporter = tools.reporter("deps");
  reporter.log(`debfarm: building gcc for ${name}, which takes about 20 minutes of processor time, once\n`);
  const { id: image } = await images.ensure((await resolveEnvironment(images, tools)).image, tools.reporter);
  const command = ["/bin/sh", "build.sh", name, triplet];
  const spec = { image, arch: tools.rootArch, command, user: "0:0", workdir: "/job", online: false };
  return (await images.engine.connect()).withContainer(spec, reporter.signal, async (container) => {
    await container.put("/", await packTar(inputs));
    const { code } = await container.run(reporter.log);
    const out = code === 0 && (await container.get("/job/out"));
    if (!out) {
      const hint =
        "The log's last lines tell why. Without `build-compiler`, the compiler runs under emulation.";
      throw new DebfarmError("build", {
        kind: "image-build",
        message: `gcc for ${name} could not be built`,
        hint,
      });
    }
    await mkdir(join(scratch, "bin"));
    const programs = await saveFiles(out, join(scratch, "bin"));
    return programs.map(({ name: program, file }) => ({ name: `bin/${program}`, file, mode: 0o755 }));
  });
}
