import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MAX_LINE_LENGTH } from "../../../src/base/log-lines.js";
import { BuildLog, type BuildLogOptions } from "../../../src/core/build/log.js";
import { tempFolder } from "../../support/cleanup.js";

function open(options: Partial<BuildLogOptions> = {}) {
  const file = options.file ?? join(tempFolder(), "new", "folder", "build.log");
  const batches: string[] = [];
  const log = new BuildLog({
    secrets: [],
    limitBytes: 1e9,
    onText: (text) => batches.push(text),
    ...options,
    file,
  });
  return { log, file, batches };
}

async function logged(pieces: (string | Buffer)[], options: Partial<BuildLogOptions> = {}) {
  const { log, file, batches } = open(options);
  for (const piece of pieces) await log.write(piece);
  await log.close();
  const text = readFileSync(file, "utf8");
  expect(batches.join("")).toBe(text);
  expect(batches.every((batch) => batch.endsWith("\n"))).toBe(true);
  return text;
}

function numbered(label: string, count: number) {
  return Array.from({ length: count }, (_, index) => `${label} ${index}\n`).join("");
}

describe("the log's text", () => {
  it.each([
    ["colours", "\x1b[01;31m\x1b[Kerror\x1b[m\x1b[K\n", "error\n"],
    ["screen and mode changes", "\x1b[2J\x1b[?1049h\x1bc\x1b(Ba\x9b31mb\n", "ab\n"],
    ["titles and links", "\x1b]0;title\x07\x1b]8;;file:///x\x1b\\a\x1b]8;;\x1b\\\n", "a\n"],
    ["a sequence that never ends", "a\x1b]0;title\nb\x1b[\nc\n", "a\nb\nc\n"],
    ["control characters", "a\x00\x07\x08\x7f\u202eb\tc\n", "ab\tc\n"],
    ["the earlier states of a progress line", "1%\r50%\r100%\r    \r\nnext\r\n", "100%\nnext\n"],
  ])("leaves out %s", async (_, output, expected) => {
    expect(await logged([output])).toBe(expected);
  });

  it("is the same wherever the output is split", async () => {
    const bytes = Buffer.from("\x1b[1mgrüße 🌍\x1b[0m\r\n1%\r2%\ntoken s3c\x1b[0mr3t\nlast");
    const file = join(tempFolder(), "build.log");
    await fc.assert(
      fc.asyncProperty(fc.uniqueArray(fc.nat(bytes.length)), async (cuts) => {
        const ends = [0, ...cuts.sort((a, b) => a - b)];
        const pieces = ends.map((start, index) => bytes.subarray(start, ends[index + 1]));
        expect(await logged(pieces, { file, secrets: ["s3cr3t"] })).toBe("grüße 🌍\n2%\ntoken ***\nlast\n");
      }),
    );
  });

  it("holds no control character, whatever bytes a build prints", async () => {
    const file = join(tempFolder(), "build.log");
    await fc.assert(
      fc.asyncProperty(fc.array(fc.uint8Array({ size: "medium" })), async (pieces) => {
        const text = await logged(
          pieces.map((piece) => Buffer.from(piece)),
          { file },
        );
        expect(text.replace(/[\t\n]/g, "")).not.toMatch(/\p{Cc}/u);
      }),
    );
  });

  it("hides a secret that holds another, and ignores an empty one", async () => {
    expect(await logged(["a.b+ a.b+long axb\n"], { secrets: ["", "a.b+", "a.b+long"] })).toBe(
      "*** *** axb\n",
    );
  });

  it("cuts a long line, whole or in pieces, and keeps its neighbours", async () => {
    const expected = `before\n${"x".repeat(MAX_LINE_LENGTH)} [line cut]\nafter\n`;
    expect(await logged([`before\n${"x".repeat(20_000)}\nafter\n`])).toBe(expected);
    expect(await logged(["before\n", ...Array(50).fill("x".repeat(10_000)), "\nafter\n"])).toBe(expected);
  });

  it("shows no half of a secret where a line is cut", async () => {
    const options = { secrets: ["hunter2hunter2"] };
    expect(
      await logged([`${"x".repeat(MAX_LINE_LENGTH - 7)}hunter2hunter2 and more\n`], options),
    ).not.toContain("hun");
    expect(await logged([`${"\x1b[0m".repeat(20_000)}hunter2`, "hunter2\n"], options)).not.toContain("hun");
  });

  it("keeps the last state of a progress bar that runs for long", async () => {
    const states = Array.from({ length: 30_000 }, (_, index) => `\rstep ${index}`);
    expect(await logged([...states, "\n"])).toBe("step 29999\n");
  });
});

describe("the log's file", () => {
  it("replaces an earlier log", async () => {
    const file = join(tempFolder(), "build.log");
    writeFileSync(file, "an earlier and longer log\n");
    expect(await logged(["new\n"], { file })).toBe("new\n");
  });

  it("gets a quiet build's lines, together, without waiting for more", async () => {
    const { log, file, batches } = open();
    log.write("one\n");
    log.write("two\nthr");
    await expect.poll(() => batches, { timeout: 30_000 }).toEqual(["one\ntwo\n"]);
    expect(readFileSync(file, "utf8")).toBe("one\ntwo\n");
    await log.close();
  });

  it("ends at the limit, on a whole line, and says so", async () => {
    expect(await logged(["12345\n", "67890\nabcde\n", "more\n"], { limitBytes: 14 })).toBe(
      "12345\n67890\ndebfarm: the log reached its size limit and ends here\n",
    );
    expect(await logged(["12345\n"], { limitBytes: 6 })).toBe("12345\n");
  });

  it("reaches the limit on output without a newline", async () => {
    const { log, file } = open({ limitBytes: 1_000_000 });
    for (let piece = 0; piece < 11; piece++) await log.write("x".repeat(100_000));
    expect(log.overflowed).toBe(true);
    await log.close();
    expect(statSync(file).size).toBeLessThan(20_000);
  });

  it("asks a fast writer to wait", async () => {
    const { log } = open();
    expect(log.write("short\n")).toBeUndefined();
    expect(log.write(numbered("line", 100_000))).toBeInstanceOf(Promise);
    await log.close();
  });

  it("reports a full disk when it is closed, and shows the output until then", async () => {
    const { log, batches } = open({ file: "/dev/full" });
    await log.write(numbered("line", 10_000));
    await expect(log.close()).rejects.toMatchObject({
      blame: "machine",
      failures: [{ kind: "disk-full" }],
    });
    expect(batches.join("")).toContain("line 9999\n");
  });

  it("reports a folder that cannot be made", async () => {
    const { log } = open({ file: "/dev/null/build.log" });
    await log.write("line\n");
    await expect(log.close()).rejects.toThrow("cannot write the log /dev/null/build.log");
  });
});

describe("the excerpt for diagnoses", () => {
  async function excerpt(text: string, pieceLength = 4096) {
    const { log } = open();
    await log.write("old.c:1:1: error: from before the mark");
    log.mark();
    for (let at = 0; at < text.length; at += pieceLength) await log.write(text.slice(at, at + pieceLength));
    const lines = log.sinceMark();
    await log.close();
    expect(lines.length).toBeLessThan(1500);
    return lines;
  }

  it("is all of a short step, its unfinished line included", async () => {
    expect(await excerpt("\none\n\nerror: two\nthree")).toEqual(["", "one", "", "error: two", "three"]);
  });

  it.each([7, 4096, 1e7])("holds a buried error, its context and the tail (pieces of %i)", async (length) => {
    const text = `${numbered("before", 9000)}a.c:1:1: error: the cause\n${numbered("after", 20_000)}`;
    const lines = await excerpt(text, length);
    const cause = lines.indexOf("a.c:1:1: error: the cause");
    expect([lines[cause - 1], lines[cause + 1]]).toEqual(["before 8999", "after 0"]);
    expect(lines.at(-1)).toBe("after 19999");
    expect(lines.filter((line) => line === "[...]")).toHaveLength(2);
  });

  it("keeps the context that comes in a later batch", async () => {
    const { log } = open();
    await log.write(`${numbered("before", 9000)}error: the cause\n`);
    await log.write(numbered("after", 9000));
    expect(log.sinceMark().slice(4, 6)).toEqual(["error: the cause", "after 0"]);
    await log.close();
  });

  it("holds the cause when harmless errors came first and a dump came after", async () => {
    const text = `${numbered("error: expected", 5000)}the cause\nmake[1]: *** [Makefile:1: all] Error 1\n${numbered("error: dumped", 20_000)}`;
    expect(await excerpt(text)).toContain("the cause");
  });

  it("spends nothing on the errors of commands that succeeded", async () => {
    const text = `${numbered("make: *** [x] Error", 5000)}   dh_auto_build\n${numbered("cc", 500)}error: the cause\n${numbered("cc", 20_000)}`;
    const lines = await excerpt(text);
    expect(lines.slice(0, 2)).toEqual(["[...]", "   dh_auto_build"]);
    expect(lines).toContain("error: the cause");
  });
});
