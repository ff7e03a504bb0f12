import { readdirSync } from "node:fs";
import { digestOf, sha256 } from "../../base/hash.js";
import { scriptPath, scriptText } from "../../base/scripts.js";
import { aptName, type Package } from "../../inputs/apt/package.js";
import type { Fetched } from "../../inputs/fetch/fetcher.js";
import type { Environment } from "../../inputs/images/environment.js";
import type { Fingerprint } from "../../model/result.js";
import type { Source } from "../../model/source.js";
import type { Invocation } from "./invocation.js";
import type { Job } from "./job.js";
import type { Approach } from "./strategy.js";

const fileLists = new WeakMap<Source, Fingerprint["files"]>();
let scriptsDigest: string | undefined;

export function fingerprintOf(
  { target, source, version, changelog, originals }: Job,
  { strategy, rootArch }: Approach,
  { installed, native, opaqueImages, finishDigest, acceleration }: Environment,
  { args, options, env }: Invocation,
  fetched: Fetched,
): Fingerprint {
  const packages = [...installed.packages, ...(acceleration ? native : [])];
  return {
    files: filesOf(source),
    filesDigest: source.digest,
    settings: {
      target: target.id,
      version,
      "the staged changelog": sha256(changelog),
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
      ...downloadsOf(fetched),
    },
    packages: Object.fromEntries(packages.map((found) => [aptName(found, rootArch.name), identity(found)])),
  };
}

function downloadsOf({ items, texts, env }: Fetched): Fingerprint["settings"] {
  const settings: Fingerprint["settings"] = {};
  for (const { kind, name, version, file, sha256 } of items) {
    const label = `fetched ${kind === "npm" ? `${name}@${version}` : (file ?? name)}`;
    // Two registries can each have their own tarball of one version.
    settings[label] = (settings[label] ?? "") + sha256;
  }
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
    ["build", "image", "workbench"].flatMap((folder) =>
      readdirSync(scriptPath(folder))
        .sort()
        .map((name) => scriptText(`${folder}/${name}`)),
    ),
  );
  return scriptsDigest;
}
