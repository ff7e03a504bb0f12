import { DebfarmError } from "../../../base/failure.js";

const DEFAULT_LIMIT = "20G";

/** The cache's size limit in bytes. K, M, G and T are powers of 1000, like the sizes we print; KiB is 1024. */
export function cacheLimit(env: NodeJS.ProcessEnv = process.env): number {
  const text = env.DEBFARM_CACHE_LIMIT?.trim() || DEFAULT_LIMIT;
  if (text.toLowerCase() === "none") return Number.POSITIVE_INFINITY;
  const [, amount, unit = "b", binary] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i?)b?|b)$/i.exec(text) ?? [];
  if (amount)
    return Math.round(Number(amount) * (binary ? 1024 : 1000) ** "bkmgt".indexOf(unit.toLowerCase()));
  // A bare number is refused: `20`, meant as gigabytes, would empty the cache.
  throw new DebfarmError("input", {
    kind: "bad-cache-limit",
    message: `DEBFARM_CACHE_LIMIT is ${JSON.stringify(text)}, which is not a size with a unit`,
    hint: "Write it as 500M, 20G or 1.5TiB, or `none` for no limit.",
  });
}
