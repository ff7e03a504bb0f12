import { scriptText } from "../../base/scripts.js";
import type { TarEntry } from "../../base/tar.js";
import { withLock } from "../../system/cache/mutex.js";
import type { Download } from "../../system/net/faults.js";
import { debFileName, type Package } from "../apt/package.js";
import { afterSolution, type Solution } from "../apt/solution.js";
import { type DockerfileLayer, dockerfileLayer, type Layer } from "./layer.js";
import { helperEntries, NATIVE_SCRIPTS, nativeArgs, usedToInstall } from "./native/folder.js";
import { nativePackagesFor } from "./native/swaps.js";
import { downloadOf } from "./package-download.js";
import { qemuCpuFor, type Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";
import { debsAmong, type Unpacking, unpackedTar } from "./unpack.js";

const INSTALL = "files/.debfarm/install";
const ROOT_SCRIPTS = ["workbench/unpack-root.sh"];

export interface Addition {
  /** Also the folder of the context that its Dockerfile adds. */
  name: "base" | "toolchain" | "deps";
  instructions: string;
  solutions: Solution[];
  /** A further architecture for dpkg, in a cross build. */
  foreignArch?: string;
  /** From a lock file, which has chosen the native packages too, and knows where else to look for each. */
  locked?: { native: Package[]; downloadOf(wanted: Package): Download | undefined };
}

/** Puts solved packages on a stack. They are downloaded here and installed with no network. */
export async function packageLayer(
  recipe: Recipe,
  below: Omit<Stack, "layer"> & { layer?: Layer },
  { name, instructions, solutions, foreignArch, locked }: Addition,
): Promise<Stack> {
  const { rootArch, nativeArch, target } = recipe;
  const packages = solutions.flatMap(({ install }) => install);
  const installed = solutions.reduce(
    (state, next) => afterSolution(state, next, rootArch.name),
    below.installed,
  );
  if (below.layer && installed === below.installed && !foreignArch) return { ...below, layer: below.layer };

  const native =
    locked?.native ?? (await nativePackagesFor(recipe, { ...below, installed }, recipe.reporter(name)));
  const qemuCpu = qemuCpuFor(recipe);
  const steps = [
    ...(qemuCpu ? [`qemu-cpu ${qemuCpu}`] : []),
    ...(foreignArch ? [`add-architecture ${foreignArch}`] : []),
    ...(below.layer
      ? solutions.flatMap((next) => next.steps)
      : [`bootstrap ${bootstrapOrder(packages, recipe).map(debFileName).join(" ")}`]),
  ];
  const installers = ["install.sh", ...(name === "deps" ? ["name-host.sh"] : [])];
  const scripts = [
    ...installers.map((script) => `image/${script}`),
    ...(below.layer ? [] : ROOT_SCRIPTS),
    ...(nativeArch ? NATIVE_SCRIPTS : []),
  ];
  // The other native packages get a layer of their own, so that they are unpacked while this one installs.
  const early = name === "deps" && below.native.length > 0 ? usedToInstall(native) : native;
  const late = native.filter((each) => !early.includes(each));
  const { apt } = below.indexes;
  const args = nativeArch ? nativeArgs(nativeArch, rootArch) : [];
  const madeOf = (list: Package[]): Pick<DockerfileLayer, "name" | "phase" | "inputs" | "downloads"> => ({
    name,
    phase: name,
    inputs: [steps, list.map(({ deb }) => deb?.sha256), scripts.map(scriptText)],
    downloads: list.map((wanted) => locked?.downloadOf(wanted) ?? downloadOf(wanted, target)),
  });

  let layer = dockerfileLayer(recipe, {
    ...madeOf([...packages, ...early]),
    parent: below.layer,
    instructions,
    context: async (files, scratch, reporter) => {
      const unpack = (kind: Unpacking["kind"], list: Package[], given: string[]): Promise<TarEntry> =>
        unpackedTar(apt, { kind, args: given, debs: debsAmong(files, list), scratch }, reporter);
      const unpackAll = (): Promise<TarEntry[]> =>
        Promise.all([
          ...(below.layer ? [] : [unpack("root", packages, mergedFolders(packages, rootArch.loader))]),
          ...(early.length > 0 ? [unpack("native", early, args)] : []),
        ]);
      // One layer at a time, so that the base is being installed while those above it are unpacked.
      const tars = await withLock(apt.workspace.cache, `unpack ${target.id}`, reporter.signal, unpackAll);
      const entries: TarEntry[] = [
        ...tars,
        ...[...installers, ...(nativeArch ? ["borrow-native.sh"] : [])].map((script) => ({
          name: `${INSTALL}/${script}`,
          content: scriptText(`image/${script}`),
        })),
        ...(early.length > 0 ? helperEntries(rootArch) : []),
        { name: `${INSTALL}/steps`, content: steps.map((step) => `${step}\n`).join("") },
        ...debsAmong(files, packages).map(([path, file]) => ({ name: `${INSTALL}/${path}`, file })),
      ];
      return entries.map((entry) => ({ ...entry, name: `${name}/${entry.name}` }));
    },
  });
  if (late.length > 0) {
    layer = dockerfileLayer(recipe, {
      ...madeOf(late),
      parent: layer,
      instructions: "ADD native.tar /\n",
      context: async (files, scratch, reporter) => [
        await unpackedTar(apt, { kind: "native", args, debs: debsAmong(files, late), scratch }, reporter),
      ],
    });
  }
  const kept = below.native.filter((old) => !native.some((added) => added.name === old.name));
  const added = { solutions, native };
  return { ...below, layer, installed, native: [...kept, ...native], needsUpgrade: false, added };
}

/** Unpacking these puts the emulated shell and perl back in place of the borrowed ones, so they go last. */
function bootstrapOrder(packages: Package[], { nativeArch }: Recipe): Package[] {
  const last = nativeArch ? ["debconf", "init-system-helpers", "dash"] : [];
  return packages.toSorted((a, b) => last.indexOf(a.name) - last.indexOf(b.name));
}

/** bookworm wants /usr merged but leaves that to us; later releases do it themselves, earlier ones do not. */
function mergedFolders(packages: Package[], loader: string): string[] {
  if (!packages.some(({ name }) => name === "usr-is-merged")) return [];
  return [...new Set(["bin", "sbin", "lib", loader.split("/")[1] ?? "lib"])];
}
