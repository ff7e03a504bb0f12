import { readdirSync } from "node:fs";
import { digestOf, sha256 } from "../../base/hash.js";
import { scriptPath, scriptText } from "../../base/scripts.js";
import { aptName, type Package } from "../../inputs/apt/package.js";
import type { Fetched } from "../../inputs/fetch/fetcher.js";
import { fetcherOf } from "../../inputs/fetch/fetchers.js";
import { relayInputs } from "../../inputs/record/container.js";
import type { Fingerprint } from "../../model/result.js";
import type { Source } from "../../model/source.js";
import type { ResolvedEnvironment } from "./resolved.js";

const fileLists = new WeakMap<Source, Fingerprint["files"]>();
let scriptsDigest: string | undefined;

export function fingerprintOf(
  { job, strategy, rootArch, environment, invocation }: ResolvedEnvironment,
  fetched: Fetched,
): Fingerprint {
  const { target, source, version, changelog, staged, originals } = job;
  const { installed, native, opaqueImages, finishDigest, acceleration } = environment;
  const { args, options, env } = invocation;
  const packages = [...installed.packages, ...(acceleration ? native : [])];
  return {
    files: filesOf(source),
    filesDigest: source.digest,
    settings: {
      target: target.id,
      version,
      "the staged changelog": sha256(Buffer.concat([staged.changelog, changelog])),
      ...Object.fromEntries(originals.map((tarball) => [tarball.name, tarball.sha256])),
      strategy,
      "dpkg-buildpackage's arguments": args.join(" "),
      options: options.join(" "),
      // Digests, since a value may be a secret.
      ...Object.fromEntries(Object.entries(env).map(([name, value]) => [`env.${name}`, sha256(value)])),
      "the image or template": digestOf(opaqueImages),
      // ccache has no effect on the bytes, but whoever turns it off wants to see that for themselves.
      "the use of ccache or native programs": finishDigest,
      "debfarm's scripts": ownScripts(),
      ...job.resolver.marks,
      ...downloadsOf(fetched),
      ...(source.repository && { "the commit, its tags or the index": source.repository.digest }),
      ...(target.settings.record && { "the relay": digestOf(relayInputs()) }),
    },
    packages: Object.fromEntries(packages.map((found) => [aptName(found, rootArch.name), identity(found)])),
  };
}

function downloadsOf({ items, inImage = [], texts, env }: Fetched): Fingerprint["settings"] {
  const settings: Fingerprint["settings"] = {};
  for (const item of [...items, ...inImage]) {
    const label = `fetched ${fetcherOf(item).label(item)}`;
    // Two registries can each have their own tarball of one version.
    settings[label] = (settings[label] ?? "") + item.sha256;
  }
  if (inImage.length > 0) settings["the use of toolchains"] = sha256(scriptText("toolchains/install.sh"));
  // npm's cached answers follow from the items.
  if (items.length > 0) settings["the use of fetched files"] = digestOf([env, texts["place-files.sh"]]);
  return settings;
}

function identity({ version, deb }: Package): string {
  return deb ? `${version} ${deb.sha256}` : version;
}

export function filesOf(source: Source): Fingerprint["files"] {
  const files =
    fileLists.get(source) ??
    Object.fromEntries(source.files.map((file) => [file.path, `${file.kind} ${file.sha256}`]));
  fileLists.set(source, files);
  return files;
}

function ownScripts(): string {
  scriptsDigest ??= digestOf(
    ["build", "image", "native", "workbench"].flatMap((folder) =>
      readdirSync(scriptPath(folder))
        .sort()
        .map((name) => scriptText(`${folder}/${name}`)),
    ),
  );
  return scriptsDigest;
}
