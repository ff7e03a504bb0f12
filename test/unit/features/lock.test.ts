import { readdir, readFile, truncate, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { importLock } from "../../../src/api/lock.js";
import { sha256 } from "../../../src/base/hash.js";
import { packTar } from "../../../src/base/tar.js";
import { keepOtherHelpers } from "../../../src/features/lock/keep.js";
import { formatLock, parseLock } from "../../../src/features/lock/lock-file.js";
import { archivePathOf, lockedDownload } from "../../../src/features/lock/origins.js";
import type { DownloadedPackage, LockedBuild } from "../../../src/features/lock/schema.js";
import { cacheFolder, cachePath } from "../../../src/system/cache/cache.js";
import { Pool } from "../../../src/system/net/pool.js";
import { onCleanup, tempFolder } from "../../support/cleanup.js";
import { load } from "../../support/matrix-file.js";
import { serveIndex } from "../../support/package-index.js";
import { TRIXIE } from "../../support/project.js";

const CONTENT = Buffer.from("the locked bytes");
const DEB: DownloadedPackage = {
  name: "libfoo++",
  version: "1:1.0~rc1",
  arch: "amd64",
  sha256: sha256(CONTENT),
  size: CONTENT.length,
  from: "archive",
  path: "pool/main/f/foo/libfoo%2b%2b_1.0~rc1_amd64.deb",
};

function entry(deb = DEB, helpersFor?: string): LockedBuild {
  const installation = { packages: [deb], order: [`unpack ${deb.name}`] };
  const helpers = helpersFor ? { [helpersFor]: installation } : undefined;
  const accelerated = helpersFor ? { [helpersFor]: ["make"] } : undefined;
  return { asked: {}, sections: [{ section: "base", install: [installation], helpers }], accelerated };
}

const TEXT = formatLock(new Map([[TRIXIE, new Map([["tiny", entry()]])]]));

async function targetWith(defaults: object, id = TRIXIE) {
  return (await load(JSON.stringify({ targets: [id], defaults }))).targets[0];
}

describe("the lock file", () => {
  test("is sorted, writes a shared base once, and reads back as it was", () => {
    const builds = new Map(["zed", "name", "abc"].map((name) => [name, entry()]));
    const lock = new Map([TRIXIE, "debian/bookworm/amd64"].map((target) => [target, builds]));
    const text = formatLock(lock);
    expect(text.match(/debian\/\w+|"(zed|abc)":/g)?.join(" ")).toBe(
      'debian/bookworm "abc": "zed": debian/trixie "abc": "zed":',
    );
    expect(text.split("\n").filter((line) => line.includes(DEB.sha256))).toHaveLength(2);
    expect(parseLock(Buffer.from(text), "matrix.lock")).toEqual(lock);
  });

  test("is read after a checkout with CRLF and a byte-order mark", () => {
    expect(formatLock(parseLock(Buffer.from(`\uFEFF${TEXT.replaceAll("\n", "\r\n")}`), "matrix.lock"))).toBe(
      TEXT,
    );
  });

  test.each([
    ["cut short", TEXT.slice(0, 80)],
    [
      "matrix.lock:2: cannot use the lock file: it has a merge conflict",
      TEXT.replace("\n", "\n<<<<<<< HEAD\n"),
    ],
    ["it has format 4", TEXT.replace('"format": 1', '"format": 4')],
    ["its content is not valid", "null"],
    ["tiny > sections > 0", TEXT.replace("unpack libfoo++", "unpack --admindir=/ *")],
    ["tiny > sections > 0", TEXT.replace("pool/main", "pool/%2E./..")],
    ["tiny > sections > 0", TEXT.replace(DEB.sha256, "../../x")],
    [
      "is not there",
      JSON.stringify({ format: 1, targets: { [TRIXIE]: { a: { asked: {}, sections: [{ sameAs: "a" }] } } } }),
    ],
  ])("is refused with: %s (case %#)", (message, text) => {
    expect(() => parseLock(Buffer.from(text), "matrix.lock")).toThrow(message);
  });

  test("keeps another engine's native helpers until the packages that they match change", () => {
    const before = { ...entry(DEB, "arm64"), date: "2025-01-01T00:00:00Z" };
    const again = keepOtherHelpers({ ...entry(), date: "2026-01-01T00:00:00Z" }, before);
    expect(again).toEqual({ merged: before, dropped: [] });
    expect(Object.keys(keepOtherHelpers(entry(DEB, "amd64"), before).merged.accelerated ?? {})).toEqual([
      "amd64",
      "arm64",
    ]);
    const updated = entry({ ...DEB, version: "2" });
    expect(keepOtherHelpers(updated, before)).toEqual({ merged: updated, dropped: ["arm64"] });
  });

  test("has a package's path, however apt and the matrix spell its archive", async () => {
    const repos = [{ url: "http://me:pw@127.0.0.1:80/~team+x", suite: "./", key: "key.asc" }];
    const url = "http://127.0.0.1/%7eteam%2bx/./a%2b%2b_1%7e1_all.deb";
    expect(archivePathOf({ ...DEB, fields: {}, deb: { ...DEB, url } }, await targetWith({ repos }))).toEqual({
      from: "repo 1",
      path: "a%2b%2b_1~1_all.deb",
    });
  });
});

describe("a locked package", () => {
  const QUESTION = "mr/binary/libfoo++/1:1.0~rc1/binfiles";
  const [RIGHT, WRONG, OTHER] = ["a", "b", "c"].map((digit) => digit.repeat(40));
  const answer = (...result: object[]) => Buffer.from(JSON.stringify({ result }));

  async function get(
    mirror: string,
    snapshots: string,
    { id = TRIXIE, date = undefined as string | undefined } = {},
  ) {
    const target = await targetWith({ mirror, snapshots, pockets: [] }, id);
    const pool = new Pool(tempFolder(), { offline: false, env: {}, retry: { firstPauseMs: 1 } });
    onCleanup(() => pool.close());
    const reporter = { signal: new AbortController().signal, log: () => {}, progress: () => {} };
    return pool.fetchAll([lockedDownload(DEB, target, date)], reporter).then(
      ([file]) => readFile(file),
      (error) => error.failures[0],
    );
  }

  test("that its mirror still has is not asked of the snapshot service", async () => {
    const [mirror, snapshots] = [
      await serveIndex({ [decodeURIComponent(DEB.path)]: CONTENT }),
      await serveIndex({}),
    ];
    expect(await get(mirror.url, snapshots.url)).toEqual(CONTENT);
    expect(snapshots.requests).toEqual([]);
  });

  test.each([
    ["lacks it", () => serveIndex({})],
    ["has other bytes", () => serveIndex({ [decodeURIComponent(DEB.path)]: Buffer.from("other") })],
    ["turns us away", () => serveIndex({}, { authorization: "never" })],
  ])("comes from Debian's kind of snapshot service when its mirror %s", async (_, startMirror) => {
    const snapshots = await serveIndex({
      [QUESTION]: answer(
        { architecture: "arm64", hash: OTHER },
        { architecture: "amd64", hash: "../../elsewhere" },
        { architecture: "amd64", hash: WRONG },
        { architecture: "amd64", hash: RIGHT },
      ),
      [`file/${WRONG}`]: Buffer.from("another archive's"),
      [`file/${RIGHT}`]: CONTENT,
    });
    expect(await get((await startMirror()).url, snapshots.url)).toEqual(CONTENT);
    expect(snapshots.requests.slice(1)).toEqual([`/file/${WRONG}`, `/file/${RIGHT}`]);
  });

  test("comes from Ubuntu's kind as the archive was when it was locked, or shortly before", async () => {
    const snapshots = await serveIndex({ [`20250228T030400Z/${decodeURIComponent(DEB.path)}`]: CONTENT });
    const options = { id: "ubuntu/noble/amd64", date: "2025-03-01T03:04:00Z" };
    expect(await get((await serveIndex({})).url, snapshots.url, options)).toEqual(CONTENT);
    expect(snapshots.requests[0]).toBe(`/20250301T030400Z/${DEB.path}`);
  });

  test.each([{}, { [QUESTION]: Buffer.from("<html>") }, { [QUESTION]: answer() }])(
    "that is nowhere is named, with each place that was asked (case %#)",
    async (files) => {
      const [mirror, snapshots] = [await serveIndex({}), await serveIndex(files)];
      const failure = await get(mirror.url, snapshots.url.replace("//", "//me:s3cret@"));
      expect(failure).toMatchObject({
        kind: "locked-missing",
        message: expect.stringContaining("libfoo++_1.0~rc1_amd64.deb"),
        lines: [expect.stringContaining(mirror.url), expect.stringContaining(`${snapshots.url}/mr/binary/`)],
      });
      expect(JSON.stringify(failure)).not.toContain("s3cret");
    },
  );

  test("of your own repository is not named to the distro's service", async () => {
    const target = await targetWith({ pockets: [], repos: [{ url: "http://127.0.0.1:1", key: "key.asc" }] });
    expect(lockedDownload({ ...DEB, from: "repo 1" }, target).fallbacks?.places).toEqual([]);
    expect(lockedDownload(DEB, target).fallbacks?.places.at(-1).url).toContain("snapshot.debian.org");
  });
});

describe("an export", () => {
  async function exportWith(members: Record<string, string | Buffer | undefined>, index = {}) {
    const all = {
      "index.json": JSON.stringify({
        format: 1,
        lock: sha256(TEXT),
        files: [DEB.sha256],
        images: [],
        ...index,
      }),
      "matrix.lock": TEXT,
      [DEB.sha256]: CONTENT,
      ...members,
    };
    const entries = Object.entries(all).flatMap(([name, content]) =>
      content ? { name: `debfarm-export/${name}`, content } : [],
    );
    const file = join(tempFolder(), "inputs.tar");
    await writeFile(file, await buffer(await packTar(entries)));
    return file;
  }

  test("that is damaged, cut short or of a later format gives nothing to the cache", async () => {
    const cut = await exportWith({});
    await truncate(cut, 600);
    for (const [file, message] of [
      [cut, "cut short"],
      [await exportWith({ [DEB.sha256]: "other" }), `${DEB.sha256} is damaged`],
      [await exportWith({ "matrix.lock": undefined }), "matrix.lock is missing"],
      [await exportWith({ "index.json": undefined }), "not written by"],
      [await exportWith({}, { files: ["../x"] }), "index.json is damaged"],
      [await exportWith({}, { format: 2 }), "it has format 2"],
      [`${cut}.absent`, "does not exist"],
    ])
      await expect(importLock(undefined, file)).rejects.toThrow(message);
    const pooled = () => readdir(cachePath(cacheFolder(), "pool")).catch(() => []);
    expect(await pooled()).toEqual([]);

    expect(await importLock(undefined, await exportWith({}))).toMatchObject({ files: 1 });
    expect(await pooled()).toEqual([DEB.sha256]);
  });
});
