import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { merge } from "../../../src/api/release.js";
import { openOutput, readManifest } from "../../../src/system/output/output.js";
import { tempFolder } from "../../support/cleanup.js";
import { checkedFile, contents } from "../../support/store.js";

const TRIXIE = "debian/trixie/amd64";
const DEB = "tool_1_amd64.deb";
const refusal = { blame: "build", failures: [{ kind: "file-name-taken" }] };

async function setUp() {
  const out = tempFolder();
  const output = await openOutput(out, tempFolder());
  const labelOf = (source: string, target = TRIXIE) => ({ target, package: source, version: "1", key: "" });
  /** Each build has a .changes and a log besides these files. */
  const deliver = (source: string, files: Record<string, string>, target = TRIXIE) => {
    const stem = `${source}_1_${target.split("/")[2]}`;
    const all = Object.entries({ ...files, [`${stem}.changes`]: source });
    return output.deliver(labelOf(source, target), {
      artifacts: all.map(([name, content]) => checkedFile(name, content)),
      log: checkedFile(`${stem}.build`, "log"),
    });
  };
  const release = join(out, "debian/trixie");
  const builds = async () => (await readManifest(out))?.builds ?? [];
  return { out, output, release, labelOf, deliver, builds };
}

describe("another source's file", () => {
  test.each([DEB, "one_1_amd64.changes", "one_1_amd64.build", "TOOL_1_amd64.deb"])(
    "is not replaced by one named %s, and nothing is delivered",
    async (name) => {
      const { out, deliver } = await setUp();
      await deliver("one", { [DEB]: "one's" });
      const before = contents(out);
      await expect(deliver("two", { [name]: "two's" })).rejects.toMatchObject(refusal);
      expect(contents(out)).toEqual(before);
    },
  );

  test("is named in the refusal, with its owner and the way out, whatever its target", async () => {
    const { release, deliver } = await setUp();
    await deliver("one", { "a_1_all.deb": "one's", "b_1_all.deb": "one's" }, "debian/trixie/arm64");
    await expect(deliver("two", { "a_1_all.deb": "two's", "b_1_all.deb": "two's" })).rejects.toMatchObject({
      failures: [
        {
          message:
            "two would replace what one has in the output folder: debian/trixie/a_1_all.deb, debian/trixie/b_1_all.deb",
          place: { file: join(release, "a_1_all.deb") },
          hint: expect.stringContaining("moved from one to two, delete those files"),
        },
      ],
    });
  });

  test.each([DEB, "TOOL_1_amd64.deb"])("holds against %s when both arrive together", async (name) => {
    const { deliver, builds } = await setUp();
    const outcomes = await Promise.allSettled([
      deliver("first", {}),
      deliver("one", { [DEB]: "one's" }),
      deliver("two", { [name]: "two's" }),
      deliver("other", {}),
    ]);
    expect(outcomes.filter(({ status }) => status === "rejected")).toMatchObject([{ reason: refusal }]);
    expect((await builds()).map(({ built }) => built?.incomplete)).toEqual([undefined, undefined, undefined]);
  });

  test("is not replaced by a failure's log, a check's log or what verify saves", async () => {
    const { output, release, labelOf, deliver, builds } = await setUp();
    await deliver("one", { [DEB]: "one's" });
    const { artifacts } = await deliver("two", {});
    const [two, log] = [labelOf("two"), checkedFile(DEB, "two's")];
    await expect(
      output.recordChecks({ ...two, artifacts }, [{ name: "lintian", status: "passed", log }]),
    ).rejects.toMatchObject(refusal);
    await expect(output.attach(two, [log])).rejects.toMatchObject(refusal);
    expect(await output.recordFailure(two, log)).toEqual({});
    expect((await builds())[1].failed).toEqual({ version: "1" });
    expect(contents(release)[DEB]).toBe("one's");
  });

  test("is not replaced by a merge", async () => {
    const [here, shard] = [await setUp(), await setUp()];
    await here.deliver("one", { "one_1_amd64.buildinfo": "one's" });
    await shard.deliver("two", { "one_1_amd64.buildinfo": "two's" });
    await expect(merge([shard.out], { out: here.out })).rejects.toMatchObject(refusal);
  });

  test("may be delivered with the same bytes, which takes nothing from its owner", async () => {
    const { release, deliver, builds } = await setUp();
    const { artifacts } = await deliver("one", { [DEB]: "one's" });
    await deliver("two", { "one_1_amd64.changes": "one" });
    await deliver("two", {});
    expect((await builds())[0]).toMatchObject({ package: "one", built: { artifacts } });
    expect(contents(release)).toMatchObject({ [DEB]: "one's", "one_1_amd64.changes": "one" });
  });
});

describe("a binary package that moves to another source", () => {
  test("arrives once its old source has been built without it", async () => {
    const { release, deliver } = await setUp();
    await deliver("one", { [DEB]: "one's" });
    await deliver("one", {});
    await deliver("two", { [DEB]: "two's" });
    expect(contents(release)[DEB]).toBe("two's");
  });

  test("arrives once its old file has been deleted, and is then the new source's", async () => {
    const { release, deliver, builds } = await setUp();
    await deliver("one", { [DEB]: "one's" });
    rmSync(join(release, DEB));
    await deliver("two", { [DEB]: "two's" });
    expect((await builds()).map(({ built }) => built?.incomplete)).toEqual([true, undefined]);
    await expect(deliver("one", { [DEB]: "one's" })).rejects.toMatchObject(refusal);
    await deliver("one", {});
    expect(contents(release)[DEB]).toBe("two's");
  });
});

test("a name is free in another release, and among the builds of one source", async () => {
  const { out, deliver } = await setUp();
  await deliver("one", { "doc_1_all.deb": "old lead", "one_1.orig.tar.gz": "old" }, "debian/trixie/arm64");
  await deliver("one", { "doc_1_all.deb": "new lead", "one_1.orig.tar.gz": "new" });
  await deliver("two", { "doc_1_all.deb": "two's" }, "debian/bookworm/amd64");
  expect(contents(out)).toMatchObject({
    "debian/trixie/doc_1_all.deb": "new lead",
    "debian/trixie/one_1.orig.tar.gz": "new",
    "debian/bookworm/doc_1_all.deb": "two's",
  });
});
