import { expect, test } from "vitest";
import { readSize } from "../../../src/inputs/matrix/values.js";
import { cacheLimit } from "../../../src/system/cache/space/limit.js";

test.each([
  ["B", 1, 1],
  ["K", 2 ** 10, 1e3],
  ["kB", 2 ** 10, 1e3],
  ["KiB", 2 ** 10, 2 ** 10],
  ["M", 2 ** 20, 1e6],
  ["MB", 2 ** 20, 1e6],
  ["MiB", 2 ** 20, 2 ** 20],
  ["G", 2 ** 30, 1e9],
  ["GB", 2 ** 30, 1e9],
  ["Gi", 2 ** 30, 2 ** 30],
  ["GiB", 2 ** 30, 2 ** 30],
  ["T", 2 ** 40, 1e12],
  ["TB", 2 ** 40, 1e12],
  ["TiB", 2 ** 40, 2 ** 40],
])("the unit %s is %d bytes in the matrix and %d in the cache's limit", (unit, inMatrix, inCache) => {
  for (const text of [`3${unit}`, `3 ${unit.toLowerCase()}`]) {
    expect(readSize(text)).toBe(3 * inMatrix);
    expect(cacheLimit({ DEBFARM_CACHE_LIMIT: text })).toBe(3 * inCache);
  }
});
