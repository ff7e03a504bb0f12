import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { parseDeb822 } from "../../model/debian/deb822.js";
import { aptName, debFileName, type Installed, installedOf, type Package, packageOf } from "./package.js";

export interface Solution {
  /** In the order that apt would unpack them. */
  install: Package[];
  /** By apt's name. */
  remove: string[];
  /** The dpkg runs that carry it out: lines for dockerfiles/image/install.sh. */
  steps: string[];
}

const ACTIONS: Record<string, string> = { Inst: "unpack", Conf: "configure", Remv: "remove" };

/** Reads what dockerfiles/workbench/solve.sh left. */
export async function readSolution(out: string, arch: string, local: Package[]): Promise<Solution> {
  const read = (name: string): Promise<string> => readFile(join(out, name), "utf8");
  const urls = new Map<string, string>();
  for (const [, url = "", sha256 = ""] of (await read("uris")).matchAll(/^'(.*)' \S+ \d+ SHA256:(\w+)$/gm)) {
    urls.set(sha256, url);
  }
  const chosen = new Map<string, Package>();
  for (const stanza of parseDeb822(await read("stanzas"), "apt's list of packages")) {
    const sha256 = stanza.get("sha256") ?? "";
    const url = urls.get(sha256);
    if (url === undefined) continue;
    const found = packageOf(stanza, { url, sha256, size: Number(stanza.get("size")) });
    chosen.set(aptName(found, arch), found);
  }
  for (const own of local) chosen.set(aptName(own, arch), own);

  const solution: Solution = { install: [], remove: [], steps: [] };
  const runs: string[][] = [];
  for (const [, verb = "", name = ""] of (await read("plan")).matchAll(/^(Inst|Conf|Remv) (\S+)/gm)) {
    const action = ACTIONS[verb] ?? "";
    if (runs.at(-1)?.[0] !== action) runs.push([action]);
    const found = chosen.get(name);
    if (verb === "Inst") {
      if (!found) throw noChecksum(name);
      solution.install.push(found);
      runs.at(-1)?.push(debFileName(found));
    } else {
      if (verb === "Remv") solution.remove.push(name);
      runs.at(-1)?.push(found ? `${found.name}:${found.arch}` : name);
    }
  }
  // The last run is left to dpkg, which also sees to the triggers.
  if (runs.at(-1)?.[0] === "configure") runs.pop();
  if (runs.length > 0) solution.steps = [...runs.map((run) => run.join(" ")), "finish"];
  return solution;
}

export function afterSolution(installed: Installed, { install, remove }: Solution, arch: string): Installed {
  if (install.length + remove.length === 0) return installed;
  const gone = new Set([...remove, ...install.map((p) => aptName(p, arch))]);
  return installedOf([...installed.packages.filter((p) => !gone.has(aptName(p, arch))), ...install]);
}

function noChecksum(name: string): DebfarmError {
  return new DebfarmError("build", {
    kind: "bad-repository",
    message: `the repository of ${name} gives no SHA256 checksum for it`,
    hint: "Have its index made again with a current apt-ftparchive, reprepro or aptly.",
  });
}
