import { chmodSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sha256 } from "../../../src/base/hash.js";
import { openOutput, readManifest } from "../../../src/system/output/output.js";
import { tempFolder } from "../../support/cleanup.js";
import { checkedFile, contents, finishedBuild, otherProcess } from "../../support/store.js";

type Finished = ReturnType<typeof finishedBuild>;

function setUp() {
  const out = join(tempFolder(), "debs");
  const cache = tempFolder();
  const release = join(out, "debian/trixie");
  const open = () => openOutput(out, cache);
  const deliver = async ({ build, files }: Finished) => (await open()).deliver(build, files);
  const names = () => Object.keys(contents(release));
  const builds = async () => (await readManifest(out))?.builds ?? [];
  return { out, cache, release, open, deliver, names, builds };
}

const namesOf = ({ files }: Finished) => [...files.artifacts, files.log].map(({ name }) => name).sort();
const failure = (kind: string) => ({ failures: [{ kind }] });

describe("a finished build", () => {
  test("leaves its files, hidden from git and recorded in the manifest", async () => {
    const { out, deliver, names, builds } = setUp();
    const finished = finishedBuild();
    const { artifacts, log } = await deliver(finished);
    expect(names()).toEqual(namesOf(finished));
    expect(contents(out)).toMatchObject({ ".gitignore": "*\n", [log]: "log one" });
    for (const file of artifacts) expect(sha256(readFileSync(join(out, file.path)))).toBe(file.sha256);
    expect(await builds()).toMatchObject([
      { target: "debian/trixie/amd64", built: { key: finished.build.key, artifacts } },
    ]);
  });

  test("replaces its older version, and leaves other targets' and the user's files", async () => {
    const { release, deliver, names } = setUp();
    const [arm, next] = [finishedBuild({ arch: "arm64" }), finishedBuild({ version: "2.0" })];
    await deliver(finishedBuild());
    await deliver(arm);
    writeFileSync(join(release, "hello_0.9_amd64.deb"), "mine");
    writeFileSync(join(release, "hello_1.0_amd64.build"), "my notes");
    await deliver(next);
    expect(names()).toEqual(
      ["hello_0.9_amd64.deb", "hello_1.0_amd64.build", ...namesOf(arm), ...namesOf(next)].sort(),
    );
  });

  test("rewrites nothing when it is delivered again", async () => {
    const { out, deliver } = setUp();
    const finished = finishedBuild();
    await deliver(finished);
    const stamps = () =>
      [".", ...Object.keys(contents(out))].map((path) => statSync(join(out, path)).ctimeMs);
    const before = stamps();
    await deliver(finished);
    expect(stamps()).toEqual(before);
  });

  test("restores edited and deleted files, and an edit never reaches the original", async () => {
    const { out, release, deliver } = setUp();
    const finished = finishedBuild();
    await deliver(finished);
    const before = contents(out);
    writeFileSync(join(release, "hello_1.0_amd64.deb"), "deb two");
    rmSync(join(release, "hello_1.0_amd64.buildinfo"));
    await deliver(finished);
    expect(contents(out)).toEqual(before);
  });

  test("still arrives when the folder was deleted during the run", async () => {
    const { out, open } = setUp();
    const output = await open();
    rmSync(out, { recursive: true });
    const { build, files } = finishedBuild();
    const { log } = await output.deliver(build, files);
    expect(contents(out)).toMatchObject({ ".gitignore": "*\n", [log]: "log one" });
  });

  test("is refused whole if a file does not match its checksum", async () => {
    const { out, deliver } = setUp();
    await deliver(finishedBuild());
    const before = contents(out);
    const next = finishedBuild({ content: "two" });
    writeFileSync(next.files.log.file, "log 2!!");
    await expect(deliver(next)).rejects.toMatchObject(failure("damaged-file"));
    expect(contents(out)).toEqual(before);
  });

  test.each(["../x.deb", "..", ".gitignore", "a\nb"])("cannot deliver a file named %j", async (name) => {
    const finished = finishedBuild();
    finished.files.artifacts.push(checkedFile(name, "x"));
    await expect(setUp().deliver(finished)).rejects.toMatchObject(failure("bad-file-name"));
  });
});

describe("a failed build", () => {
  test("keeps the last packages and their record, and its log takes the name", async () => {
    const { release, open, deliver, builds } = setUp();
    const finished = finishedBuild();
    const { artifacts } = await deliver(finished);
    const { log } = await (await open()).recordFailure(
      finished.build,
      checkedFile("hello_1.0_amd64.build", "boom"),
    );
    expect(contents(release)).toMatchObject({
      "hello_1.0_amd64.build": "boom",
      "hello_1.0_amd64.deb": "deb one",
    });
    expect(await builds()).toMatchObject([{ built: { artifacts }, failed: { log: { path: log } } }]);

    await deliver(finished);
    expect(contents(release)["hello_1.0_amd64.build"]).toBe("log one");
    expect((await builds())[0].failed).toBeUndefined();
  });

  test("has its log removed by the next attempt", async () => {
    const { open, deliver, names } = setUp();
    const [first, last] = [finishedBuild(), finishedBuild({ version: "4.0" })];
    await deliver(first);
    for (const version of ["2.0", "3.0"]) {
      await (await open()).recordFailure(
        { ...first.build, version },
        checkedFile(`hello_${version}_amd64.build`, "boom"),
      );
    }
    expect(names()).toEqual([...namesOf(first), "hello_3.0_amd64.build"]);
    await deliver(last);
    expect(names()).toEqual(namesOf(last));
  });

  test("is recorded even if it never wrote a log", async () => {
    const { open, builds } = setUp();
    const absent = { name: "x.build", file: join(tempFolder(), "absent") };
    expect(await (await open()).recordFailure(finishedBuild().build, absent)).toEqual({});
    expect(await builds()).toEqual([
      { target: "debian/trixie/amd64", package: "hello", failed: { version: "1.0" } },
    ]);
  });
});

describe("when a release gets another lead", () => {
  test.each(["old lead first", "new lead first"])("the shared package survives, %s", async (order) => {
    const { release, deliver, builds } = setUp();
    await deliver(finishedBuild({ arch: "arm64", all: true }));
    const next = [finishedBuild({ arch: "arm64" }), finishedBuild({ all: true, content: "two" })];
    for (const finished of order === "old lead first" ? next : next.reverse()) await deliver(finished);
    expect(contents(release)["hello-doc_1.0_all.deb"]).toBe("doc two");
    expect((await builds()).map(({ built }) => [built?.artifacts.length, built?.incomplete])).toEqual([
      [4, undefined],
      [3, undefined],
    ]);
  });

  test("the old lead is marked until it is built again", async () => {
    const { deliver, builds } = setUp();
    await deliver(finishedBuild({ arch: "arm64", all: true }));
    await deliver(finishedBuild({ all: true, content: "two" }));
    expect((await builds())[1]).toMatchObject({ target: "debian/trixie/arm64", built: { incomplete: true } });
  });

  test("a build that writes the same .changes takes the record over", async () => {
    const { deliver, builds } = setUp();
    const finished = finishedBuild({ arch: "all" });
    for (const target of ["debian/trixie/arm64", "debian/trixie/amd64"]) {
      await deliver({ ...finished, build: { ...finished.build, target } });
    }
    expect(await builds()).toMatchObject([{ target: "debian/trixie/amd64" }]);
  });
});

describe("the folder", () => {
  test.each([{ ".gitignore": "*.deb\n" }, { "notes.txt": "mine" }])(
    "keeps its look to git when it has %j",
    async (files) => {
      const { out, deliver } = setUp();
      mkdirSync(out);
      for (const [name, text] of Object.entries(files)) writeFileSync(join(out, name), text);
      await deliver(finishedBuild());
      await deliver(finishedBuild({ content: "two" }));
      expect(contents(out)[".gitignore"]).toBe(files[".gitignore"]);
    },
  );

  test("is named at once when it is read-only", async () => {
    const { cache } = setUp();
    const out = tempFolder();
    chmodSync(out, 0o555);
    const { stderr } = await (await otherProcess("deliver", { out, cache, builds: [], unprivileged: true }))
      .done;
    expect(stderr).toContain(`permission-denied cannot use ${out}`);
  });

  test("is named when a file or folder is in the way", async () => {
    const { out, release, open, deliver } = setUp();
    writeFileSync(out, "");
    await expect(open()).rejects.toThrow(out);
    rmSync(out);
    mkdirSync(join(release, "hello_1.0_amd64.deb"), { recursive: true });
    await expect(deliver(finishedBuild())).rejects.toThrow("hello_1.0_amd64.deb is a folder");
    expect(contents(release)).toEqual({});
  });

  test("recovers from a damaged manifest, and follows none out of the folder", async () => {
    const { out, deliver, builds } = setUp();
    await deliver(finishedBuild());
    const manifest = join(out, ".debfarm-manifest.json");
    const outside = join(out, "../outside.deb");
    writeFileSync(outside, "deb one");
    const text = readFileSync(manifest, "utf8");
    for (const damaged of [
      text.slice(0, 50),
      "null",
      text.replace("debian/trixie/hello_1.0_amd64.deb", "debian/../../outside.deb"),
    ]) {
      writeFileSync(manifest, damaged);
      await expect(builds()).rejects.toMatchObject(failure("manifest-damaged"));
      await deliver(finishedBuild({ version: "2.0" }));
      expect(await builds()).toHaveLength(1);
    }
    expect(existsSync(outside)).toBe(true);
  });

  test("is refused when a newer debfarm wrote it", async () => {
    const { out, open } = setUp();
    await open();
    writeFileSync(join(out, ".debfarm-manifest.json"), '{"schema": 2}');
    await expect(open()).rejects.toMatchObject(failure("manifest-too-new"));
  });

  test("takes two runs at once, even with different caches", async () => {
    const { out, builds } = setUp();
    const runs = [
      ["amd64", "i386", "s390x"],
      ["arm64", "armhf", "armel"],
    ].map(async (archs) => {
      const options = { out, cache: tempFolder(), builds: archs.map((arch) => finishedBuild({ arch })) };
      return (await otherProcess("deliver", options)).done;
    });
    expect(await Promise.all(runs)).toMatchObject([{ code: 0 }, { code: 0 }]);
    expect(await builds()).toHaveLength(6);
  });
});

test.each([
  ["kill", "1.0"],
  ["kill", "2.0"],
  ["full", "1.0"],
])(
  "a fault (%s) at any step of delivering version %s leaves the old build or the new, whole",
  async (kind, version) => {
    const [old, next] = [finishedBuild(), finishedBuild({ version, content: "two" })];
    const clean = setUp();
    await clean.deliver(old);
    const before = contents(clean.out);
    await clean.deliver(next);
    const after = contents(clean.out);

    let at = 1;
    for (; ; at++) {
      const { out, cache, release, open, deliver } = setUp();
      await deliver(old);
      const { code, stderr } = await (
        await otherProcess("deliver", { out, cache, builds: [next], fault: { kind, at } })
      ).done;
      if (code === 0) break;
      if (kind === "kill") expect(code).toBe(137);
      else expect(stderr).toMatch(/^disk-full .*debs.*the disk is full/);

      const files = contents(release);
      for (const changes of Object.keys(files).filter((name) => name.endsWith(".changes"))) {
        for (const [checksum, name] of files[changes].split("\n").map((line) => line.split(" "))) {
          expect(sha256(files[name])).toBe(checksum);
        }
      }
      await open();
      expect(kind === "kill" ? [before, after] : [before]).toContainEqual(contents(out));
      await deliver(next);
      expect(contents(out)).toEqual(after);
    }
    expect(at).toBeGreaterThan(6);
  },
);
