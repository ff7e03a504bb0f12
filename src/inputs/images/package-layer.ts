import { rename } from "node:fs/promises";
import { join } from "node:path";
import type { Reporter } from "../../base/reporter.js";
import { scriptText } from "../../base/scripts.js";
import type { TarEntry } from "../../base/tar.js";
import type { Architecture } from "../../model/distros/release.js";
import { withLock } from "../../system/cache/mutex.js";
import type { Download } from "../../system/net/faults.js";
import { debFileName, type Package } from "../apt/package.js";
import { type AptRunner, runScript, toolFailure } from "../apt/runner.js";
import { afterSolution, type Solution } from "../apt/solution.js";
import { dockerfileLayer, type Layer } from "./layer.js";
import { nativePackagesFor } from "./native/swaps.js";
import { downloadOf } from "./package-download.js";
import { qemuCpuFor, type Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";

const INSTALL = "files/.debfarm/install";
const ROOT_SCRIPTS = ["workbench/unpack-root.sh"];
const NATIVE_SCRIPTS = [
  "workbench/unpack-native.sh",
  "workbench/unpack-deb.sh",
  "workbench/relocate.pl",
  "image/borrow-native.sh",
  "native/shim.c",
  "native/as_target.py",
  "native/ask-compiler.sh",
];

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
  const all = [...packages, ...native];

  const layer = dockerfileLayer(recipe, {
    name,
    phase: name,
    parent: below.layer,
    instructions,
    inputs: [steps, all.map(({ deb }) => deb?.sha256), scripts.map(scriptText)],
    downloads: all.map((wanted) => locked?.downloadOf(wanted) ?? downloadOf(wanted, target)),
    context: async (files, scratch, reporter) => {
      const debs = (list: Package[]): [string, string][] =>
        list.map((p) => [`debs/${debFileName(p)}`, files.get(p.deb?.sha256 ?? "") ?? ""]);
      const unpack = (kind: "root" | "native", list: Package[], args: string[]): Promise<TarEntry> =>
        unpackedTar(below.indexes.apt, { kind, args, debs: debs(list), scratch }, reporter);
      const unpackAll = (): Promise<TarEntry[]> =>
        Promise.all([
          ...(below.layer ? [] : [unpack("root", packages, mergedFolders(packages, rootArch.loader))]),
          ...(nativeArch && native.length > 0
            ? [unpack("native", native, nativeArgs(nativeArch, rootArch))]
            : []),
        ]);
      // One layer at a time, so that the base is being installed while those above it are unpacked.
      const { cache } = below.indexes.apt.workspace;
      const tars = await withLock(cache, `unpack ${target.id}`, reporter.signal, unpackAll);
      const entries: TarEntry[] = [
        ...tars,
        ...[...installers, ...(nativeArch ? ["borrow-native.sh"] : [])].map((script) => ({
          name: `${INSTALL}/${script}`,
          content: scriptText(`image/${script}`),
        })),
        ...(nativeArch && native.length > 0 ? shimEntries(rootArch) : []),
        { name: `${INSTALL}/steps`, content: steps.map((step) => `${step}\n`).join("") },
        ...debs(packages).map(([path, file]) => ({ name: `${INSTALL}/${path}`, file })),
      ];
      return entries.map((entry) => ({ ...entry, name: `${name}/${entry.name}` }));
    },
  });
  const kept = below.native.filter((old) => !native.some((added) => added.name === old.name));
  const added = { solutions, native };
  return { ...below, layer, installed, native: [...kept, ...native], needsUpgrade: false, added };
}

/** What makes native programs answer as the target, also while they help to install. */
function shimEntries({ multiarch, bits }: Architecture): TarEntry[] {
  const isNative = `sys.implementation._multiarch != "${multiarch}"`;
  // Rules often start Sphinx in this way, and not by its script.
  const runsSphinx = 'getattr(sys, "orig_argv", [])[1:3] == ["-m", "sphinx"]';
  return Object.entries({
    "shim.c": scriptText("native/shim.c"),
    "as_target.py": scriptText("native/as_target.py"),
    "ask-compiler.sh": scriptText("native/ask-compiler.sh"),
    "as-target.pth": `import sys; (${isNative} or ${runsSphinx}) and exec(open("/.native/as_target.py").read(), {})\n`,
    target: `${multiarch} ${bits}\n`,
  }).map(([name, content]) => ({ name: `files/.native/${name}`, content }));
}

/** For dockerfiles/workbench/unpack-native.sh. */
export function nativeArgs(native: Architecture, root: Architecture): string[] {
  return [native.multiarch, native.loader, native.name, root.name, root.triplet, root.multiarch];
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

function unpackedTar(
  apt: AptRunner,
  { kind, args, debs, scratch }: { kind: string; args: string[]; debs: [string, string][]; scratch: string },
  reporter: Reporter,
): Promise<TarEntry> {
  const job = { script: `unpack-${kind}.sh`, args, links: Object.fromEntries(debs) };
  return runScript(apt, job, reporter, async ({ ok, output, out }) => {
    if (!ok) throw toolFailure("unpack the packages", output);
    const name = `${kind}.tar`;
    await rename(join(out, name), join(scratch, name));
    return { name, file: join(scratch, name) };
  });
}
