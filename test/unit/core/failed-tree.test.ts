import { expect, test } from "vitest";
import { findFailedTree, keepFailedTree } from "../../../src/core/build/failed-tree.js";
import type { Job } from "../../../src/core/build/job.js";
import type { Image } from "../../../src/system/engine/interface.js";
import { tempFolder } from "../../support/cleanup.js";

const unlocked = {
  foreign: "auto",
  resolver: {},
  name: { project: "/p", package: "tiny", target: "debian/trixie/amd64" },
} as Job;

function lockedTo(gcc: string): Job {
  return { ...unlocked, resolver: { pinned: { entry: { gcc } } } } as unknown as Job;
}

/** `fail` keeps a tree under a new id. `open` gives the id of the tree that a shell would get. */
function machine() {
  const cache = tempFolder();
  const images = new Map<string, Image>();
  const find = (job: Job, asked?: Job["foreign"]) =>
    findFailedTree(cache, job, { findImage: async (tag) => images.get(tag) }, asked);
  return {
    fail: (job: Job, id: string) =>
      keepFailedTree(cache, job, {
        commit: async (tag) => {
          const image = { id, tags: [tag], sizeBytes: 0 };
          images.set(tag, image);
          return image;
        },
      }),
    find,
    open: async (job: Job) => (await find(job))?.image.id,
  };
}

test("a locked shell opens the tree of a build that failed under the same lock", async () => {
  const { fail, open } = machine();
  await fail(lockedTo("14"), "tree");
  expect(await open(lockedTo("14"))).toBe("tree");
  expect(await open(unlocked)).toBe("tree");
  expect(await open(lockedTo("15"))).toBeUndefined();
});

test("a locked shell passes over the tree of a build that was not locked", async () => {
  const { fail, open } = machine();
  await fail(lockedTo("14"), "earlier");
  await fail(unlocked, "later");
  expect(await open(unlocked)).toBe("later");
  expect(await open(lockedTo("14"))).toBeUndefined();
});

test("a tree that cannot be kept does not hide the build's own failure", async () => {
  const commit = () => Promise.reject(new Error("no space left on device"));
  await expect(keepFailedTree(tempFolder(), lockedTo("14"), { commit })).resolves.toBeUndefined();
});

test("a tree is opened with the strategy that left it, and passed over if another is asked for", async () => {
  const { fail, find } = machine();
  await fail({ ...unlocked, foreign: "cross" }, "tree");
  expect(await find(unlocked)).toMatchObject({ image: { id: "tree" }, foreign: "cross" });
  expect(await find(unlocked, "cross")).toBeDefined();
  expect(await find(unlocked, "qemu")).toBeUndefined();
});
