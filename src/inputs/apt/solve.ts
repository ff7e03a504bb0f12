import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { inTurn } from "../../base/abort.js";
import { makeFolder } from "../../base/files.js";
import { digestOf } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import { scriptText } from "../../base/scripts.js";
import { parseDeb822 } from "../../model/debian/deb822.js";
import { cachedJson, cachePath, markUsed } from "../../system/cache/cache.js";
import { type Index, indexFiles } from "./indexes.js";
import { exactVersionsIn, formatStanza, type Installed, type Package, packageOf } from "./package.js";
import { labelled, pinsOf } from "./pins.js";
import { type AptRunner, runScript, type ScriptRun, sharedWorkOf, toolFailure } from "./runner.js";
import { readSolution, type Solution } from "./solution.js";
import { afterMove, aptOptions, sourcesList } from "./sources.js";

/** What apt chooses from, and for which root. */
export interface AptIndexes {
  apt: AptRunner;
  arch: string;
  lists: Index[];
  /** Loose .deb files. They win over the archives' packages of the same names. */
  local: Package[];
}

export interface Request {
  /** For the log: "the toolchain". */
  what: string;
  /** For dockerfiles/workbench/solve.sh. */
  args: string[];
  /** The content of ./request.dsc. */
  dsc?: string;
  /** apt_preferences stanzas. */
  pins?: string;
}

export type Answer = { solution: Solution } | { unsolvable: string };

/** Lets apt choose packages. The answer is stored, as the same question always gets the same one. */
export function ask(
  indexes: AptIndexes,
  installed: Installed,
  request: Request,
  reporter: Reporter,
): Promise<Answer> {
  const { apt } = indexes;
  const { what, ...question } = request;
  const pins = indexes.lists.map(pinsOf).join("");
  const key = digestOf([
    question,
    indexes.arch,
    indexes.lists.map(({ id }) => id),
    indexes.local.map(({ deb }) => deb?.sha256),
    installed.digest,
    scriptText("workbench/apt.sh") + scriptText("workbench/solve.sh") + pins,
  ]);
  const file = cachePath(apt.workspace.cache, "solutions", `${key}.json`);
  return sharedWorkOf(apt).once(`solve ${key}`, reporter, (shared) =>
    cachedJson(file, async () => {
      shared.log(`debfarm: choosing ${what}\n`);
      const job = await jobFor(indexes, "solve.sh", request.args, shared);
      job.texts = {
        ...job.texts,
        status: installed.packages.map((p) => formatStanza(p, { status: "install ok installed" })).join(""),
        local_Packages: indexes.local.map(localStanza).join(""),
        "etc/preferences": indexes.local.map(localPin).join("") + (request.pins ?? "") + pins,
        "request.dsc": request.dsc ?? "",
      };
      // An attempt that fails may be followed by one that works, so the caller decides what the log shows.
      const quiet = { ...shared, log: () => {} };
      const choose = (): Promise<Answer> =>
        runScript(apt, job, quiet, async ({ ok, output, out }): Promise<Answer> => {
          if (ok) return { solution: await readSolution(out, indexes.arch, indexes.local) };
          if (/unmet dependencies|Unable to (correct|satisfy|locate)/.test(output))
            return { unsolvable: output };
          throw toolFailure(`choose ${what}`, output);
        });
      const { signal } = shared;
      return (
        apt.container?.engine.withImageSlot(signal, choose) ?? inTurn(apt.workspace.slots, { signal }, choose)
      );
    }),
  );
}

/** For a request that a healthy archive can always meet. */
export async function solve(...question: Parameters<typeof ask>): Promise<Solution> {
  const answer = await ask(...question);
  if ("solution" in answer) return answer.solution;
  const [, , request, reporter] = question;
  reporter.log(answer.unsolvable);
  throw toolFailure(`choose ${request.what}`, answer.unsolvable);
}

/** The versions in which each name can be had, as a package or through Provides. */
export async function availableVersions(
  indexes: AptIndexes,
  names: string[],
  reporter: Reporter,
): Promise<Record<string, string[]>> {
  if (names.length === 0) return {};
  const job = await jobFor(indexes, "list-versions.sh", names, reporter);
  const stanzas = await runScript(indexes.apt, job, { ...reporter, log: () => {} }, async ({ out }) =>
    parseDeb822(await readFile(join(out, "stanzas"), "utf8").catch(() => ""), "apt's list of packages"),
  );
  const offers = [...stanzas.map((stanza) => packageOf(stanza)), ...indexes.local].flatMap((p) => [
    [p.name, p.version],
    ...exactVersionsIn(p.fields.provides),
  ]);
  const versionsOf = (name: string): string[] => [
    ...new Set(
      offers.flatMap(([offered, version = ""]) => (offered === name.split(":")[0] ? [version] : [])),
    ),
  ];
  return Object.fromEntries(names.map((name) => [name, versionsOf(name)]));
}

async function jobFor(
  { apt, arch, lists }: AptIndexes,
  script: string,
  args: string[],
  reporter: Reporter,
): Promise<ScriptRun> {
  const links: Record<string, string> = {};
  const releases: Record<string, string> = {};
  for (const index of lists) {
    for (const [name, file] of Object.entries(await indexFiles(apt, index, reporter))) {
      if (name.endsWith("Release") && pinsOf(index))
        releases[`lists/${name}`] = labelled(await readFile(file, "utf8"), index);
      else links[`lists/${name}`] = file;
    }
  }
  for (const name of Object.keys(releases)) delete links[name];
  if (!apt.container) {
    links.kept = cachePath(apt.workspace.cache, "indexes", `apt-${digestOf([arch, links])}`);
    await makeFolder(links.kept);
    markUsed(links.kept);
  }
  const architectures = lists.map(({ source }) => source.arch);
  const texts = {
    ...releases,
    options: aptOptions(arch, architectures),
    // Every line implies `all`, and apt complains of a second one.
    "etc/sources.list": lists
      .map(({ source, moved }) =>
        sourcesList(afterMove(source, moved), ...(source.arch === arch ? [] : ["arch-=all"])),
      )
      .join(""),
  };
  return { script, args, texts, links };
}

function localStanza(local: Package): string {
  const { sha256 = "", size = 0 } = local.deb ?? {};
  return formatStanza(local, { filename: `${sha256}.deb`, size: String(size), sha256 });
}

function localPin({ name, version }: Package): string {
  return `Package: ${name}:any\nPin: version ${version}\nPin-Priority: 1001\n\n`;
}
