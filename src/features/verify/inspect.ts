// Looks into two files that differ. That happens in containers, since either may be malformed on purpose.
import { mkdtemp, readFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import { scriptText } from "../../base/scripts.js";
import { packTar, saveFiles, withFolders } from "../../base/tar.js";
import { plainImage } from "../../core/build/plain-image.js";
import type { Resolved } from "../../core/build/resolved.js";
import { BUILDER_ID } from "../../inputs/images/finish.js";
import type { Layer } from "../../inputs/images/layer.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { Architecture } from "../../model/distros/release.js";
import type { MemberDifference } from "../../model/verification.js";
import { differingMembers } from "./members.js";

/** diffoscope, and what it needs to look into packages and programs. */
const DIFFOSCOPE = ["diffoscope-minimal", "binutils-multiarch", "xxd", "xz-utils", "bzip2", "zstd"];
const ARCHIVE = /\.([ud]?deb|tar\.(gz|xz|bz2|zst))$/;

export interface Pair {
  images: ImageStore;
  resolved: Resolved;
  reporter: Reporter;
  /** For whatever is made on the way. */
  folder: string;
  name: string;
  original: string;
  rebuilt: string;
}

/** It takes only the build's own image, so it works offline. Undefined for a file that is no sound archive. */
export async function membersOf(pair: Pair): Promise<MemberDifference[] | undefined> {
  if (!ARCHIVE.test(pair.name)) return undefined;
  const { environment, rootArch } = pair.resolved;
  const tars = await runScript(pair, "unpack.sh", environment.image, rootArch);
  const compare = async (part: string, prefix: string): Promise<MemberDifference[]> => {
    const [before, after] = ["original", "rebuilt"].map((side) =>
      tars?.find(({ name }) => name === `${side}.${part}`),
    );
    return before && after ? differingMembers(before.file, after.file, prefix) : [];
  };
  const found =
    tars && (await Promise.all([compare("data", ""), compare("control", "DEBIAN/")]).catch(() => {}));
  if (!found) return undefined;
  const [data, control] = found;
  // md5sums only repeats what the data says.
  return [...data, ...control.filter(({ path }) => data.length === 0 || path !== "DEBIAN/md5sums")];
}

export async function diffoscopeReport(pair: Pair): Promise<string> {
  const { images, resolved, reporter } = pair;
  const request = { packages: DIFFOSCOPE, arch: "engine" as const };
  const { recipe, stack } = await plainImage(images, resolved.job, request, reporter);
  const [report] = (await runScript(pair, "diffoscope.sh", stack.layer, recipe.rootArch)) ?? [];
  if (report) return readFile(report.file, "utf8");
  throw new DebfarmError("build", { kind: "diffoscope", message: `diffoscope failed on ${pair.name}` });
}

/** What a script of dockerfiles/verify/ leaves in out/; undefined if it fails. */
async function runScript(
  { images, resolved, reporter, folder, name, original, rebuilt }: Pair,
  script: string,
  layer: Layer,
  arch: Architecture,
): Promise<CheckedFile[] | undefined> {
  const { memoryBytes, processes, outputBytes } = resolved.job.target.settings.limits;
  const spec = {
    image: (await images.ensure(layer, () => reporter)).id,
    arch,
    command: ["/bin/sh", `/compare/${script}`, name],
    user: `${BUILDER_ID}:${BUILDER_ID}`,
    env: { HOME: "/tmp", LC_ALL: "C.UTF-8", TZ: "UTC" },
    online: false,
    memoryBytes,
    processes,
  };
  const entries = withFolders([
    { name: `compare/${script}`, content: scriptText(`verify/${script}`) },
    { name: `compare/original/${name}`, file: original },
    { name: `compare/rebuilt/${name}`, file: rebuilt },
    { name: "compare/out", folder: true },
  ]);
  return (await images.engine.connect()).withContainer(spec, reporter.signal, async (container) => {
    await container.put("/", await packTar(entries, BUILDER_ID));
    const { code } = await container.run(reporter.log);
    const tar = code === 0 ? await container.get("/compare/out") : undefined;
    return tar && saveFiles(tar, await mkdtemp(join(folder, "compare-")), outputBytes);
  });
}
