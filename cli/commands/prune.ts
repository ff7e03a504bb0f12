import { Option } from "commander";
import type { Amount, Pruned } from "../../src/api/machine.js";
import { DebfarmError, type Failure } from "../../src/base/failure.js";
import type { CommandSpec } from "../command.js";
import { tryMatrix } from "../matrix.js";
import { printNotice } from "../print.js";
import { formatSize } from "../views/format.js";
import { printable } from "../views/printable.js";

/** Kinds that are not listed go by the name of their folder in the cache. */
const KIND_NAMES: Record<string, string> = {
  volumes: "compiler caches",
  pool: "downloads",
  results: "stored results",
  sources: "staged sources",
  indexes: "archive indexes",
  "file-lists": "file lists",
  leftovers: "left by killed runs",
};

/** The images that probe an engine's architectures belong to no cache, and are far smaller than this. */
const MIN_REPORTED_BYTES = 1e6;

type PruneFlags = { dryRun?: boolean; all?: boolean; file?: string };

export const pruneCommand: CommandSpec<PruneFlags> = {
  name: "prune",
  summary: "free disk space",
  description:
    "Shows and frees the disk space that debfarm uses, in its cache, on the engine, and on those that the matrix names. Touches nothing else.",
  options: [
    new Option("--dry-run", "show what would be freed, and remove nothing"),
    new Option("--all", "also remove debfarm's images and volumes that other cache folders made"),
  ],
  examples: [
    ["debfarm prune --dry-run", "what would go?"],
    ["debfarm prune", "empty the cache"],
  ],
  run: ({ options }) => pruneEverywhere(options),
};

/** Prunes the cache and the default engine, then each engine that the matrix names, even if one is down. */
async function pruneEverywhere({ file, dryRun = false, all = false }: PruneFlags): Promise<void> {
  const { cacheFolder, connectEngine, prune } = await import("../../src/api/machine.js");
  const cache = cacheFolder();
  const { matrix } = await tryMatrix(file);
  const names = new Set(matrix?.targets.map(({ settings }) => settings.engine) ?? [undefined]);
  const failures: Failure[] = [];
  const seen = new Set<string | undefined>();
  for (const endpoint of new Set([undefined, ...names])) {
    const isNeeded = names.has(endpoint);
    const engine = await connectEngine({ cache, endpoint, notice: printNotice, start: isNeeded }).catch(
      (error: unknown) => {
        if (!(error instanceof DebfarmError) || error.blame !== "machine") throw error;
        if (isNeeded) failures.push(...error.failures);
        return undefined;
      },
    );
    try {
      const isNew = engine && !seen.has(engine.facts.endpoint);
      seen.add(engine?.facts.endpoint);
      if (endpoint && !isNew) continue;
      // A killed run's containers would keep their images in use.
      if (!dryRun) await engine?.reap();
      const pruned = await prune({ dryRun, all, cache, engine, engineOnly: Boolean(endpoint) });
      const places = `${endpoint ? "" : `Cache: ${cache}`}\nEngine: ${engine?.facts.endpoint ?? "none, so images and volumes were not looked at"}`;
      const lines = [printable(places), "", ...table(pruned, dryRun), ...remarks(pruned, dryRun)];
      process.stdout.write(`${lines.join("\n")}\n`);
    } finally {
      engine?.close();
    }
  }
  const [first, ...more] = failures;
  if (first) throw new DebfarmError("machine", first, ...more);
}

function table({ kinds }: Pruned, dryRun: boolean): string[] {
  if (kinds.length === 0) return [];
  const rows = kinds
    .toSorted((a, b) => b.found.bytes - a.found.bytes)
    .map(({ kind, found, freed }) => [
      KIND_NAMES[kind] ?? printable(kind),
      String(found.count),
      formatSize(found.bytes),
      formatSize(freed.bytes),
    ]);
  const line = ([kind = "", ...numbers]: string[]): string =>
    kind.padEnd(20) + numbers.map((number) => number.padStart(12)).join("");
  return [["KIND", "COUNT", "SIZE", dryRun ? "WOULD FREE" : "FREED"], ...rows, []].map((row) =>
    line(row).trimEnd(),
  );
}

function remarks({ kinds, otherCaches, heldBy }: Pruned, dryRun: boolean): string[] {
  const found = sum(kinds.map((kind) => kind.found));
  const freed = sum(kinds.map((kind) => kind.freed));
  const lines = [`${dryRun ? "Would free" : "Freed"} ${formatSize(freed.bytes)}.`];
  const kept = formatSize(found.bytes - freed.bytes);
  if (heldBy.length > 0)
    lines.push(
      `Kept ${kept}: debfarm is running (process ${heldBy.join(", ")}). Prune again when it has finished.`,
    );
  else if (freed.count < found.count) lines.push(`Kept ${kept} that containers or other images still use.`);
  if (otherCaches.bytes >= MIN_REPORTED_BYTES)
    lines.push(
      `Left ${formatSize(otherCaches.bytes)} of debfarm's images and volumes that this cache has no record of; --all removes them too.`,
    );
  return lines;
}

function sum(amounts: Amount[]): Amount {
  const total = (key: keyof Amount): number => amounts.reduce((sofar, amount) => sofar + amount[key], 0);
  return { count: total("count"), bytes: total("bytes") };
}
