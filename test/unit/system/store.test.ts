import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, describe, expect, test, vi } from "vitest";
import { digestOf } from "../../../src/base/hash.js";
import { cacheFolder, cachePath, readJson, withScratch, writeJson } from "../../../src/system/cache/cache.js";
import { explainChange, fingerprintKey } from "../../../src/system/cache/fingerprint.js";
import { lastDuration, lastFingerprint, projectKey, recordBuild } from "../../../src/system/cache/history.js";
import { withLock } from "../../../src/system/cache/mutex.js";
import { findResult, storeResult } from "../../../src/system/cache/results.js";
import { isAbandoned, newTempName } from "../../../src/system/cache/temp-names.js";
import { tempFolder } from "../../support/cleanup.js";
import { checkedFile, finishedBuild, otherProcess } from "../../support/store.js";

afterEach(() => vi.useRealTimers());

function fingerprint(files = {}, settings = {}, packages = {}) {
  return { files, filesDigest: digestOf(files), settings, packages };
}

test("the cache is where DEBFARM_CACHE, XDG_CACHE_HOME or the home folder says", () => {
  expect(cacheFolder({ DEBFARM_CACHE: "c", XDG_CACHE_HOME: "/x" })).toBe(join(process.cwd(), "c"));
  expect(cacheFolder({ DEBFARM_CACHE: "", XDG_CACHE_HOME: "/x" })).toBe("/x/debfarm");
  expect(cacheFolder({ XDG_CACHE_HOME: "relative", HOME: "/h" })).toBe("/h/.cache/debfarm");
});

test("a stored value that is cut short, edited or of another version reads as absent", async () => {
  const file = join(tempFolder(), "a/b.json");
  expect(await readJson(file)).toBeUndefined();
  await writeJson(file, { name: "é", size: 12 });
  expect(await readJson(file)).toEqual({ name: "é", size: 12 });
  const text = readFileSync(file, "utf8");
  for (const damaged of [
    "",
    text.slice(0, -4),
    text.replace(":12", ":13"),
    text.replace('"format":1', '"format":2'),
  ]) {
    writeFileSync(file, damaged);
    expect(await readJson(file)).toBeUndefined();
  }
});

describe("locks and scratch folders", () => {
  test("no update is lost among processes and callers that share a lock", async () => {
    const cache = tempFolder();
    const file = join(cache, "counter");
    writeFileSync(file, "0");
    const others = [1, 2, 3].map(async () => (await otherProcess("count", { cache, file, turns: 30 })).done);
    const increment = async () => {
      const count = Number(readFileSync(file, "utf8"));
      await sleep(10);
      writeFileSync(file, String(count + 1));
    };
    await Promise.all([
      ...others,
      ...Array.from({ length: 30 }, () => withLock(cache, "shared", undefined, increment)),
    ]);
    expect(readFileSync(file, "utf8")).toBe("120");
  });

  test("a live holder keeps its lock, and a killed one loses it", async () => {
    const cache = tempFolder();
    const holder = await otherProcess("lock", { cache });
    await holder.waitFor("ready");
    await expect(withLock(cache, "shared", AbortSignal.timeout(200), async () => "in")).rejects.toThrow(
      /timeout/,
    );
    const waiting = withLock(cache, "shared", undefined, async () => "in");
    holder.child.kill("SIGKILL");
    expect(await waiting).toBe("in");
  });

  test("a reused process id or a silent other machine holds nothing", () => {
    const folder = tempFolder();
    const [, space, , , nonce] = newTempName().split("-");
    const recycled = join(folder, `.debfarm-${space}-${process.ppid}-1-${nonce}`);
    const remote = join(folder, `.debfarm-000000000000-1-1-${nonce}`);
    writeFileSync(remote, "");
    expect([isAbandoned(recycled), isAbandoned(remote)]).toEqual([true, false]);
    utimesSync(remote, 0, 0);
    expect(isAbandoned(remote)).toBe(true);
  });

  test("a killed run's scratch folder is swept, never a live run's", async () => {
    const cache = tempFolder();
    const other = await otherProcess("run", { cache });
    await other.waitFor("ready");
    const left = () =>
      withScratch(cache, async () => {}).then(() => readdirSync(cachePath(cache, "scratch")));
    expect(await left()).toHaveLength(1);
    other.child.kill("SIGKILL");
    await other.done;
    expect(await left()).toEqual([]);
  });
});

describe("the reason for a build", () => {
  test.each([
    [[{ "src/main.c": "file a" }], [{ "src/main.c": "file b" }], "src/main.c changed"],
    [[{}], [{ constructor: "file a" }], "constructor added"],
    [[{ "a\nb": "link a" }], [{}], '"a\\nb" removed'],
    [[{ x: "file a" }], [{ x: "executable a" }], "mode of x changed"],
    [[{}, { "env.CFLAGS": "-O1" }], [{}, { "env.CFLAGS": "-O2" }], "env.CFLAGS changed"],
    [[{}, {}, { libc6: "2.41-12 a" }], [{}, {}, { libc6: "2.41-13 b" }], "libc6 2.41-12 -> 2.41-13"],
    [[{}, {}, { mine: "1 a" }], [{}, {}, { mine: "1 b" }], "contents of mine 1 changed"],
  ])("%j to %j is %s", (before, now, reason) => {
    expect(explainChange(fingerprint(...before), fingerprint(...now))).toEqual([reason]);
    expect(fingerprintKey(fingerprint(...before))).not.toBe(fingerprintKey(fingerprint(...now)));
  });

  test("is short, and still names an updated package among many files", () => {
    const files = Object.fromEntries([..."abcdefghij"].map((name) => [name, "file 1"]));
    const reasons = explainChange(
      fingerprint({}, {}, { libc6: "1" }),
      fingerprint(files, {}, { libc6: "2" }),
    );
    expect(reasons).toEqual(["a added", "b added", "c added", "d added", "libc6 1 -> 2", "and 6 more"]);
  });
});

describe("history", () => {
  const name = { project: "/home/me/My Project", package: "libfoo++", target: "debian/trixie/amd64" };
  const print = fingerprint({ a: "file 1" }, { strategy: "native" }, { libc6: "1" });

  test("keeps one list of files for all targets, and a reuse writes nothing", async () => {
    const cache = tempFolder();
    const arm = { ...name, target: "debian/trixie/arm64" };
    await Promise.all(
      [name, arm].map((each) => recordBuild(cache, each, { fingerprint: print, seconds: 7 })),
    );
    expect(readdirSync(cachePath(cache, "file-lists"))).toHaveLength(1);
    const inode = () => statSync(cachePath(cache, "history", `${projectKey(name)}.json`)).ino;
    const before = inode();
    await recordBuild(cache, name, { fingerprint: print });
    expect(inode()).toBe(before);
    expect(await lastFingerprint(cache, arm)).toEqual(print);

    await recordBuild(cache, name, { fingerprint: fingerprint({ b: "file 1" }) });
    expect(await lastDuration(cache, name)).toBe(7);
  });

  test("mends a damaged list of files", async () => {
    const cache = tempFolder();
    await recordBuild(cache, name, { fingerprint: print });
    truncateSync(cachePath(cache, "file-lists", readdirSync(cachePath(cache, "file-lists"))[0]), 20);
    expect(await lastFingerprint(cache, name)).toBeUndefined();
    await recordBuild(cache, name, { fingerprint: print });
    expect(await lastFingerprint(cache, name)).toEqual(print);
  });

  test("names each project's build apart, in a way that engines accept", () => {
    expect(projectKey(name)).toMatch(/^libfoo-debian-trixie-amd64-[0-9a-f]{16}$/);
    expect(projectKey({ ...name, project: "/other" })).not.toBe(projectKey(name));
  });
});

describe("a stored result", () => {
  const result = (content = "one") => ({
    ...finishedBuild({ content }).files,
    details: { strategy: "qemu" as const },
  });

  test("comes back whole, also from a cache that was moved", async () => {
    const [cache, moved] = [tempFolder(), tempFolder()];
    expect(await findResult(cache, "key")).toBeUndefined();
    await storeResult(cache, "key", result());
    cpSync(cache, moved, { recursive: true });
    rmSync(cache, { recursive: true });
    const found = await findResult(moved, "key");
    expect(found).toMatchObject({ details: { strategy: "qemu" }, log: { name: "hello_1.0_amd64.build" } });
    expect(readFileSync(found.artifacts[1].file, "utf8")).toBe("deb one");
  });

  test.each([
    ["cut short", (file: string) => truncateSync(file, 2)],
    ["edited", (file: string) => writeFileSync(file, "deb two")],
    ["missing", (file: string) => rmSync(file)],
    ["unrecorded", (file: string) => truncateSync(join(file, "../result.json"), 30)],
  ])("is dropped when a file is %s", async (_, damage) => {
    const cache = tempFolder();
    await storeResult(cache, "key", result());
    damage((await findResult(cache, "key")).artifacts[1].file);
    expect(await findResult(cache, "key")).toBeUndefined();
    expect(existsSync(cachePath(cache, "results", "key"))).toBe(false);
  });

  test("is dropped when a large file, checked before, is edited with its size and time kept", async () => {
    const cache = tempFolder();
    await storeResult(cache, "key", { ...result(), artifacts: [checkedFile("big.deb", Buffer.alloc(1e6))] });
    const { file } = (await findResult(cache, "key")).artifacts[0];
    utimesSync(file, 1000, 1000);
    await sleep(50);
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 60_000 });
    expect(await findResult(cache, "key")).toBeDefined();
    expect(readdirSync(cachePath(cache, "checksums"))).toHaveLength(1);
    writeFileSync(file, Buffer.alloc(1e6, 1));
    utimesSync(file, 1000, 1000);
    expect(await findResult(cache, "key")).toBeUndefined();
  });

  test("is replaced by a rebuild without pulling files from under a run that has just found it", async () => {
    const cache = tempFolder();
    mkdirSync(cachePath(cache, "results", "key"), { recursive: true });
    await storeResult(cache, "key", result());
    const { log } = await findResult(cache, "key");
    await storeResult(cache, "key", result("two"));
    expect(readFileSync((await findResult(cache, "key")).log.file, "utf8")).toBe("log two");
    expect(readFileSync(log.file, "utf8")).toBe("log one");
    await storeResult(cache, "key", result("three"));
    expect(existsSync(log.file)).toBe(false);
  });
});
