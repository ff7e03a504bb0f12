// Chooses the releases that `toolchains` asks for, and puts them on a build's image.

import { readFile } from "node:fs/promises";
import { DebfarmError } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import { scriptText } from "../../base/scripts.js";
import { decodeText } from "../../base/text.js";
import type { FetchedFile } from "../../model/downloads.js";
import { hasSwaps } from "../../model/report.js";
import type { Source } from "../../model/source.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import type { Download } from "../../system/net/faults.js";
import type { Environment } from "../images/environment.js";
import { dockerfileLayer, type Layer } from "../images/layer.js";
import { withLateSwaps } from "../images/native/late-swaps.js";
import type { Swappable } from "../images/native/toolchain.js";
import { swappablesIn } from "../images/native/toolchains.js";
import type { Recipe } from "../images/recipe.js";
import type { ImageStore } from "../images/store.js";
import { quote } from "../matrix/problems.js";
import { lastNameOf } from "../matrix/values.js";
import { requestFor } from "../record/answer.js";
import { Answers } from "../record/answers.js";
import { mirrored } from "../record/reach.js";
import type { Maker, ReleaseQuery } from "./maker.js";
import { TOOLCHAIN_MAKERS } from "./makers.js";

type Arches = Pick<ReleaseQuery, "host" | "target">;

const WHEN_LOST =
  "Name a server that has it in `mirrors`. If its checksum differs, find out why the file changed.";

/** The version of each toolchain that a build asks for, with `auto` read from its source. */
export async function wantedToolchains(
  target: Recipe["target"],
  source: Source,
): Promise<Record<string, string>> {
  const wanted = { ...target.settings.toolchains };
  for (const name of Object.keys(wanted).filter((each) => wanted[each] === "auto")) {
    const { namedIn, versions } = TOOLCHAIN_MAKERS[name] as Maker;
    const refuse = (why: string): DebfarmError =>
      new DebfarmError("input", {
        kind: "no-toolchain",
        message: `\`toolchains\` has \`${name}: auto\`, but ${why}`,
        hint: "Write the version in the matrix, or correct that file and `git add` it.",
        place: target.place,
      });
    const found: [string, string][] = [];
    for (const [file, pattern] of namedIn) {
      const version = pattern.exec(
        decodeText((await source.read(file)) ?? Buffer.alloc(0), file, { latin1: true }),
      )?.[1];
      if (version) found.push([file, version]);
    }
    const [file, version] = found[0] ?? [];
    if (!version) throw refuse(`no ${namedIn[0]?.[0]} at the top of the source names a version`);
    if (!versions.test(version))
      throw refuse(`${quote(version)} in ${file} is not a version that its makers publish`);
    wanted[name] = version;
  }
  return wanted;
}

/** A choice is trusted for as long as apt's indexes are. */
export async function chooseToolchains(
  images: ImageStore,
  recipe: Recipe,
  project: string,
): Promise<FetchedFile[]> {
  const { workspace, policy } = images;
  const { mirrors, toolchains = {} } = recipe.target.settings;
  const nameOf = (arch: string): string =>
    arch === "armhf" && recipe.target.release.qemuCpu === "arm1176" ? "armv6" : arch;
  const choose = async (name: string, version: string, arches: Arches): Promise<FetchedFile[]> => {
    const record = cachePath(
      workspace.cache,
      "fetched",
      `${name}-${digestOf([version, arches, mirrors])}.json`,
    );
    markUsed(record);
    const stored = await readJson<{ files: FetchedFile[]; checkedAt: number }>(record);
    if (stored && stored.checkedAt >= policy.downloadsSince) return stored.files;
    const answers = new Answers({ workspace, policy, project, reach: { mirrors } });
    const get = async (url: string): Promise<string | undefined> => {
      const { answer, refusal } = await answers.find(requestFor(url), recipe.reporter("fetch"));
      if (refusal) throw new DebfarmError("build", refusal.failure);
      return answer.status === 200 && answer.size > 0 ? readFile(answers.fileOf(answer), "utf8") : undefined;
    };
    const find = (): ReturnType<Maker["find"]> =>
      (TOOLCHAIN_MAKERS[name] as Maker).find({ version, ...arches, get });
    const found = await policy
      .onMiss(`its ${name} has yet to be chosen`, find)
      .finally(() => answers.close());
    const files = found.archives.map(
      ({ url, sha256 }): FetchedFile => ({
        kind: "toolchain",
        name,
        version: found.version,
        file: lastNameOf(url),
        url,
        sha256,
      }),
    );
    await writeJson(record, { files, checkedAt: Date.now() });
    return files;
  };
  const withNative = async ([name, version]: [string, string]): Promise<FetchedFile[]> => {
    const own = await choose(name, version, {
      host: nameOf(recipe.rootArch.name),
      target: nameOf(recipe.target.arch),
    });
    const host = swappableOf(name, recipe) && recipe.nativeArch?.name;
    if (!host) return own;
    // A channel may have moved on between the two questions, and a mirror may lack the engine's archives.
    const native = await choose(name, version, { host, target: host }).catch((error: unknown) =>
      error instanceof DebfarmError ? [] : Promise.reject(error),
    );
    const isSame = native[0]?.version === own[0]?.version;
    return [...own, ...(isSame ? native : []).map((file) => ({ ...file, name: `${name}:${host}` }))];
  };
  return (await Promise.all(Object.entries(toolchains).map(withNative))).flat();
}

function swappableOf(name: string, recipe: Recipe): Swappable | undefined {
  return hasSwaps(recipe.strategy) ? swappablesIn([{ name: `debfarm-${name}` }], recipe)[0] : undefined;
}

/**
 * Puts toolchains on an image. A file named NAME:ARCH is that toolchain for an engine, whose programs stand in
 * for the target's. A lock may have those of another engine, so the files that were used are returned.
 */
export function withToolchains(
  environment: Environment,
  given: FetchedFile[],
): { environment: Environment; toolchains: FetchedFile[] } {
  const { recipe, image, acceleration } = environment;
  const own = given.filter(({ name }) => !name.includes(":"));
  const names = acceleration?.swapped.length ? [...new Set(own.map(({ name }) => name))] : [];
  const swaps = names.flatMap((name) => {
    const swappable = swappableOf(name, recipe);
    const files = given.filter((file) => file.name === `${name}:${recipe.nativeArch?.name}`);
    return swappable && files[0] ? [{ ...swappable, version: files[0].version ?? "", files }] : [];
  });
  const native = swaps.flatMap(({ files }) => files);
  const swapped = withLateSwaps(
    { ...environment, image: toolchainLayer(recipe, image, own) },
    {
      swappables: swaps,
      inputs: native.map(({ sha256 }) => sha256).sort(),
      downloads: toolchainDownloads(native, recipe.target),
      context: async (pooled) =>
        swaps.flatMap(({ package: folder, files }) =>
          files.map(({ sha256 }) => ({ name: `${folder}/${sha256}.tar.gz`, file: pooled.get(sha256) ?? "" })),
        ),
    },
  );
  return { environment: swapped, toolchains: [...own, ...native] };
}

export function toolchainDownloads(files: FetchedFile[], { settings }: Recipe["target"]): Download[] {
  return files.map(({ name, file = name, url = "", sha256 }) => ({
    name: file,
    url: mirrored(new URL(url), settings)?.href ?? url,
    sha256,
    fallbacks: { places: [], hint: WHEN_LOST },
  }));
}

function toolchainLayer(recipe: Recipe, parent: Layer, given: FetchedFile[]): Layer {
  const files = given.toSorted((a, b) => (a.sha256 < b.sha256 ? -1 : 1));
  const script = scriptText("toolchains/install.sh");
  const versions = [
    ...new Set(files.map(({ name, version }) => `${name} ${version?.replace(/[^\w.]/g, "~")}\n`)),
  ].join("");
  const names = [...new Set(files.map(({ name }) => name))];
  return dockerfileLayer(recipe, {
    name: "toolchains",
    phase: "deps",
    parent,
    instructions: [
      // The engine unpacks them, and so no emulator has to.
      ...names.map((name) => `ADD ${name}/* /usr/local/lib/debfarm/${name}/\n`),
      "COPY install.sh versions /.debfarm/toolchains/\n",
      'RUN ["/bin/sh", "/.debfarm/toolchains/install.sh"]\n',
    ].join(""),
    inputs: [script, versions, files.map(({ sha256 }) => sha256)],
    downloads: toolchainDownloads(files, recipe.target),
    context: async (pooled) => [
      { name: "install.sh", content: script },
      { name: "versions", content: versions },
      ...files.map(({ name, sha256 }) => ({
        name: `${name}/${sha256}.tar.gz`,
        file: pooled.get(sha256) ?? "",
      })),
    ],
  });
}
