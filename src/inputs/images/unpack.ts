import { rename } from "node:fs/promises";
import { join } from "node:path";
import type { Reporter } from "../../base/reporter.js";
import type { TarEntry } from "../../base/tar.js";
import { debFileName, type Package } from "../apt/package.js";
import { type AptRunner, runScript, toolFailure } from "../apt/runner.js";

export interface Unpacking {
  /** Chooses the script, dockerfiles/workbench/unpack-KIND.sh. */
  kind: "root" | "native";
  args: string[];
  debs: [path: string, file: string][];
  scratch: string;
}

/** Where a script expects each package, and its file among a layer's downloads. */
export function debsAmong(files: Map<string, string>, packages: Package[]): Unpacking["debs"] {
  return packages.map((each) => [`debs/${debFileName(each)}`, files.get(each.deb?.sha256 ?? "") ?? ""]);
}

/** Unpacks packages outside the image, into a tar for a Dockerfile to add. */
export function unpackedTar(
  apt: AptRunner,
  { kind, args, debs, scratch }: Unpacking,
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
