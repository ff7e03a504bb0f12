import {
  type Amount,
  cacheFolder,
  connectEngine,
  type Pruned,
  type PruneOptions,
  prune,
} from "../src/api/machine.js";
import { DebfarmError, EXIT_CODES, type Failure } from "../src/base/failure.js";
import { printNotice } from "./print.js";
import { tryMatrix } from "./try-matrix.js";
import { formatSize } from "./views/format.js";
import { printable } from "./views/printable.js";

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
const WORTH_A_REMARK_BYTES = 1e6;

interface PruneFlags {
  dryRun: boolean;
  all: boolean;
  file?: string;
}

/** The cache with the usual engine, then each engine that the matrix names. One that is down stops no other. */
export async function runPrune(flags: PruneFlags): Promise<number> {
  const cache = cacheFolder();
  const { matrix } = await tryMatrix(flags.file);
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
      if (!endpoint || isNew) await pruneAndTell({ ...flags, cache, engine, engineOnly: Boolean(endpoint) });
      seen.add(engine?.facts.endpoint);
    } finally {
      engine?.close();
    }
  }
  const [first, ...more] = failures;
  if (first) throw new DebfarmError("machine", first, ...more);
  return EXIT_CODES.ok;
}

async function pruneAndTell(options: PruneOptions): Promise<void> {
  const { cache, engine, engineOnly, dryRun = false } = options;
  // A killed run's containers would keep their images in use.
  if (!dryRun) await engine?.reap();
  const pruned = await prune(options);
  const places = `${engineOnly ? "" : `Cache: ${cache}`}\nEngine: ${engine?.facts.endpoint ?? "none, so images and volumes were not looked at"}`;
  process.stdout.write(
    `${printable(places)}\n\n${[...table(pruned, dryRun), ...remarks(pruned, dryRun)].join("\n")}\n`,
  );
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
  if (otherCaches.bytes >= WORTH_A_REMARK_BYTES)
    lines.push(
      `Left ${formatSize(otherCaches.bytes)} of debfarm's images and volumes that this cache has no record of; --all removes them too.`,
    );
  return lines;
}

function sum(amounts: Amount[]): Amount {
  return amounts.reduce((a, b) => ({ count: a.count + b.count, bytes: a.bytes + b.bytes }), {
    count: 0,
    bytes: 0,
  });
}
