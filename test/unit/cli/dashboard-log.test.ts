import { appendFileSync, closeSync, openSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { LogFile } from "../../../cli/views/dashboard/log-file.js";
import { SEARCH_WINDOW, searchLog } from "../../../cli/views/dashboard/log-search.js";
import { Pager } from "../../../cli/views/dashboard/pager.js";
import { tempFolder } from "../../support/cleanup.js";
import { until } from "../../support/process.js";

const file = join(tempFolder(), "live.log");
const SIZE = { columns: 40, rows: 3 };

function pager(content: string) {
  writeFileSync(file, content);
  const subject = new Pager(() => {});
  const page = () => subject.page(file, SIZE);
  const press = async (...keys: string[]) => {
    for (const key of keys) subject.press(key, file, SIZE);
    await until(() => !page().status?.startsWith("Searching"));
  };
  const match = () => page().rows.find(({ start }) => start === page().match)?.text;
  return { page, press, match, texts: () => page().rows.map(({ text }) => text) };
}

test("rows are bounded, cover the file, and are the same read forwards and backwards", () => {
  const length = fc.oneof(fc.nat(80), fc.nat(20_000), fc.constantFrom(4095, 4096, 8191, 8192));
  fc.assert(
    fc.property(fc.array(length, { maxLength: 12 }), (lengths) => {
      writeFileSync(file, lengths.map((each) => "x".repeat(each)).join("\n"));
      LogFile.read(file, (log) => {
        const rows = log.rowsFrom(0, Infinity);
        expect(rows.at(-1)?.end ?? 0).toBe(log.size);
        for (const { start, end } of rows) {
          expect(end - start).toBeLessThanOrEqual(8192);
          expect(log.move(end, -1)).toBe(start);
        }
      });
    }),
    { seed: 3, numRuns: 200 },
  );
});

test("the log follows its end until the user scrolls up, and again from the bottom", async () => {
  const { press, texts, page } = pager("1\n2\n3\n4\n5\n");
  appendFileSync(file, "6\n");
  expect(texts()).toEqual(["4", "5", "6"]);
  await press("up");
  appendFileSync(file, "7\n");
  expect(texts()).toEqual(["3", "4", "5"]);
  await press("pageup", "pageup");
  expect(texts()).toEqual(["1", "2", "3"]);
  await press("pagedown", "pagedown");
  expect(page().following).toBe(true);
});

test("a log that a retry has made shorter is shown from what is left", async () => {
  const { press, texts } = pager("old\n".repeat(100));
  await press("up");
  writeFileSync(file, "new\n");
  expect(texts()).toEqual(["new"]);
});

test("search takes text literally, goes round the ends, and minds case only for capitals", async () => {
  const { press, match, page } = pager("a.c: Error é\nabc\nx\na.c: error é\nx\nx\nx\n");
  await press("/", ..."a.c: error é", "enter");
  expect(match()).toBe("a.c: Error é");
  await press("n");
  expect(match()).toBe("a.c: error é");
  await press("N");
  expect(match()).toBe("a.c: Error é");
  await press("/", ..."ERROR", "enter");
  expect(page().status).toBe("Not found: ERROR");
});

test("a match far to the right is scrolled into sight", async () => {
  const { press, page } = pager(`${"x".repeat(500)}needle\n`);
  await press("/", ..."needle", "enter");
  expect(500 - page().shift).toBeGreaterThan(0);
  expect(506 - page().shift).toBeLessThan(SIZE.columns);
});

test.each([false, true])("a match that straddles two windows is found (backwards: %s)", async (backwards) => {
  writeFileSync(file, `${"x".repeat(SEARCH_WINDOW - 3)}needle${"x".repeat(SEARCH_WINDOW)}`);
  const search = { query: "needle", from: 0, backwards, signal: new AbortController().signal };
  expect(await searchLog(file, search)).toBe(SEARCH_WINDOW - 3);
});

test("a log too large for any string opens at both ends", async () => {
  const { press, texts } = pager("first\n");
  const descriptor = openSync(file, "r+");
  writeSync(descriptor, "\nlast\n", 5 * 2 ** 30);
  closeSync(descriptor);
  expect(texts().at(-1)).toBe("last");
  await press("home");
  expect(texts()[0]).toBe("first");
});
