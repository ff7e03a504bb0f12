import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { prune } from "../../src/system/cache/prune.js";
import { findResult, storeResult } from "../../src/system/cache/results.js";
import { Pool } from "../../src/system/net/pool.js";
import { openOutput, readManifest } from "../../src/system/output/output.js";
import { tempFolder } from "../support/cleanup.js";
import { smallDisk as mountDisk, remount } from "../support/small-disk.js";
import { checkedFile, contents, finishedBuild } from "../support/store.js";
import { recorder } from "../support/tiny-image.js";

const smallDisk = () => mountDisk("256k,nr_inodes=64");

const failure = (kind: string, place: string) => ({
  blame: "machine",
  failures: [{ kind, message: expect.stringContaining(place) }],
});

test("a full output disk keeps the earlier build whole, and still takes the news of a failure", async () => {
  const out = await smallDisk();
  const output = await openOutput(out, tempFolder());
  const [old, next] = [finishedBuild(), finishedBuild({ content: "x".repeat(100_000) })];
  await output.deliver(old.build, old.files);
  const before = contents(out);
  await expect(output.deliver(next.build, next.files)).rejects.toMatchObject(failure("disk-full", out));
  expect(contents(out)).toEqual(before);

  expect(await output.recordFailure(next.build, checkedFile("hello.build", Buffer.alloc(1e6)))).toEqual({});
  expect((await readManifest(out))?.builds).toMatchObject([{ built: { key: old.build.key }, failed: {} }]);
});

test("a read-only output disk is named before anything is built", async () => {
  const disk = await smallDisk();
  await remount(disk, "ro");
  for (const out of [disk, join(disk, "a/debs")]) {
    await expect(openOutput(out, tempFolder())).rejects.toMatchObject(failure("read-only", disk));
  }
});

test("a full cache disk is named, keeps what it had, and can be pruned", async () => {
  const cache = await smallDisk();
  const result = (content: string) => ({ ...finishedBuild({ content }).files, details: {} });
  await storeResult(cache, "key", result("small"));
  await expect(storeResult(cache, "key", result("x".repeat(200_000)))).rejects.toMatchObject(
    failure("disk-full", cache),
  );
  const large = checkedFile("large.deb", Buffer.alloc(1e6));
  const fetching = new Pool(cache, { offline: true }).fetchAll(
    [{ ...large, url: `file:${large.file}` }],
    recorder(),
  );
  await expect(fetching).rejects.toMatchObject(failure("disk-full", cache));
  expect(await findResult(cache, "key")).toBeDefined();

  // With no inode left, not even a lock can be made.
  expect(() => {
    for (let index = 0; ; index++) writeFileSync(join(cache, `filler-${index}`), "");
  }).toThrow("ENOSPC");
  await prune({ cache });
  expect(await findResult(cache, "key")).toBeUndefined();
});
