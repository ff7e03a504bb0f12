// Results in a real registry. Builds are stood in for by files; test/engine/shared-cache.test.ts has real ones.
import { randomUUID } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { sha256 } from "../../../src/base/hash.js";
import type { Resolved } from "../../../src/core/build/resolved.js";
import type { ResultStore } from "../../../src/core/build/result-store.js";
import { chooseSharedCache } from "../../../src/features/shared-cache/settings.js";
import type { PlanOptions } from "../../../src/model/options.js";
import { fingerprintKey } from "../../../src/system/cache/fingerprint.js";
import { recordBuild } from "../../../src/system/cache/history.js";
import { parseRegistryAddress } from "../../../src/system/registry/address.js";
import { RegistryClient } from "../../../src/system/registry/client.js";
import { tempFolder } from "../../support/cleanup.js";
import { load, mistakes } from "../../support/matrix-file.js";
import { type Registry, startRegistry } from "../../support/registry.js";
import { dockerConfig } from "../../support/registry-auth.js";
import { seen, spoil, startFront } from "../../support/registry-front.js";
import { withRunPipeline } from "../../support/sessions.js";
import { checkedFile } from "../../support/store.js";
import { never, tarOf } from "../../support/tiny-image.js";

const TARGETS = "targets: [debian/trixie/amd64]\n";
const NOT_BUILT = { reasons: ["not built before"] };
let registry: Registry;

beforeAll(async () => {
  Object.assign(process.env, dockerConfig("", {}));
  registry = await startRegistry();
});

async function newJob(settings = "{}") {
  const [target] = (await load(`${TARGETS}defaults: ${settings}`)).targets;
  const fingerprint = { files: {}, filesDigest: randomUUID(), settings: {}, packages: {} };
  const job = {
    target,
    version: "1.0",
    makes: "binary",
    name: { project: "/p", package: "tiny", target: target.id },
  };
  return { job, fingerprint, key: fingerprintKey(fingerprint), environment: { image: {} } } as Resolved;
}

const changesFor = (name: string, content: string) =>
  `Source: tiny\nVersion: 1.0\nDistribution: trixie\nChecksums-Sha256:\n ${sha256(content)} ${content.length} ${name}\n`;

function built(content = "deb") {
  return {
    artifacts: [
      checkedFile("tiny.deb", content),
      checkedFile("tiny.changes", changesFor("tiny.deb", content)),
    ],
    log: checkedFile("tiny.build", "a log\n"),
    details: { strategy: "native" as const, notes: ["a note"] },
  };
}

/** Somebody's machine, with a cache of its own. */
function machine(host: string) {
  const cache = tempFolder();
  const self = {
    cache,
    warnings: [] as string[],
    async run<T>(use: (results: ResultStore) => Promise<T>, options: PlanOptions = {}) {
      process.env.DEBFARM_CACHE = cache;
      const matrix = await load(`${TARGETS}shared-cache: ${host}/team/cache`);
      const notice: PlanOptions["notice"] = (message, level) =>
        level === "warning" && self.warnings.push(message);
      return withRunPipeline(matrix, { ...options, signal: never, notice }, ({ results }) => use(results));
    },
    keep: (job: Resolved, result = built(), options?: PlanOptions) =>
      self.run((results) => results.put(job, result), options),
    decide: (job: Resolved, options?: PlanOptions) => self.run((results) => results.get(job, never), options),
    async deb(job: Resolved, options?: PlanOptions) {
      const decision = await self.decide(job, options);
      return "stored" in decision ? readFileSync(decision.stored.artifacts[0].file, "utf8") : undefined;
    },
  };
  return self;
}

describe("settings", () => {
  test("the flag replaces the matrix's key, read-only mode adds to it, and --no-shared-cache wins", async () => {
    const { sharedCache } = await load(`${TARGETS}shared-cache: {registry: a.example/one, read-only: true}`);
    expect(chooseSharedCache(sharedCache, {})).toMatchObject({
      address: { name: "a.example/one" },
      readOnly: true,
    });
    expect(chooseSharedCache(sharedCache, { sharedCache: "b.example/two" })).toMatchObject({
      address: { name: "b.example/two" },
      readOnly: false,
    });
    expect(chooseSharedCache(sharedCache, { sharedCache: false })).toBeUndefined();
    const short = (await load(`${TARGETS}shared-cache: a.example/one`)).sharedCache;
    expect(
      [{}, { sharedCacheReadOnly: true }].map((flags) => chooseSharedCache(short, flags)?.readOnly),
    ).toEqual([false, true]);
  });

  test.each([
    ["cache", `2:15 "cache" does not start with a registry's host`],
    ["{registry: a.example/c:1}", `2:26 "a.example/c:1" ends in a tag`],
    ["{read-only: true}", `2:15 "registry" is missing`],
    ["me:secret@a.example/c", "2:15 a registry's address cannot hold credentials or a digest"],
  ])("shared-cache: %s is refused at its place", async (value, mistake) => {
    expect(await mistakes(`${TARGETS}shared-cache: ${value}`)).toEqual([mistake]);
  });
});

describe("a result", () => {
  test("reaches another machine whole, after which neither asks the registry again", async () => {
    const [front, job] = [await startFront(registry), await newJob()];
    const [first, second] = [machine(front.host), machine(front.host)];
    await first.keep(job);
    const { artifacts, log, details } = built();
    expect(await second.decide(job)).toMatchObject({
      stored: {
        artifacts: artifacts.map(({ name, sha256 }) => ({ name, sha256 })),
        log: { name: log.name, sha256: log.sha256 },
        details: { ...details, sharedCache: { name: `${front.host}/team/cache`, gave: "result" } },
      },
    });
    front.requests = [];
    expect([await first.deb(job), await second.deb(job)]).toEqual(["deb", "deb"]);
    expect([seen(front), first.warnings, second.warnings]).toEqual([[], [], []]);
  });

  test("is only looked at by a plan", async () => {
    const [front, job] = [await startFront(registry), await newJob()];
    const peek = () => machine(front.host).run((results) => results.peek(job, never));
    expect(await peek()).toEqual(NOT_BUILT);
    await machine(front.host).keep(job);
    expect(await peek()).toEqual({ elsewhere: "the shared cache has it" });
    expect(seen(front, /^GET .*blobs/)).toEqual([]);
  });

  test("that was built before the cache was named is added when it is reused", async () => {
    const [first, job] = [machine(registry.host), await newJob()];
    await first.keep(job, built(), { sharedCache: false });
    expect(await machine(registry.host).deb(job)).toBeUndefined();
    await first.decide(job);
    expect(await machine(registry.host).deb(job)).toBe("deb");
  });

  test("is not taken with --rebuild, and is replaced by the new one", async () => {
    const [second, job] = [machine(registry.host), await newJob()];
    await machine(registry.host).keep(job, built("old"));
    expect(await second.decide(job, { rebuild: true })).toEqual({ reasons: ["--rebuild was given"] });
    await second.keep(job, built("new"));
    expect(await machine(registry.host).deb(job)).toBe("new");
  });

  test("neither comes nor goes with --offline or `network: true`, and does not go in read-only mode", async () => {
    const [front, job, online] = [
      await startFront(registry),
      await newJob(),
      await newJob("{network: true}"),
    ];
    const one = machine(front.host);
    await one.decide(job, { offline: true });
    await one.keep(job, built(), { offline: true });
    await one.decide(job, { offline: true });
    await one.decide(online);
    await one.keep(online);
    await one.keep(job, built(), { sharedCacheReadOnly: true });
    await one.decide(job, { sharedCacheReadOnly: true });
    expect([seen(front), one.warnings]).toEqual([[], []]);
    await one.keep(job);
    expect(await machine(front.host).deb(job, { sharedCacheReadOnly: true })).toBe("deb");
  });

  test("from a shared cache serves no other project that does not name that cache", async () => {
    const [second, job] = [machine(registry.host), await newJob()];
    await machine(registry.host).keep(job);
    await second.decide(job);
    await recordBuild(second.cache, job.job.name, { fingerprint: job.fingerprint });
    const other = { ...job, job: { ...job.job, name: { ...job.job.name, project: "/other" } } };
    expect(await second.deb(job, { sharedCache: false })).toBe("deb");
    expect(await second.deb(other)).toBe("deb");
    for (const sharedCache of [false, `${registry.host}/another`] as const)
      expect(await second.decide(other, { sharedCache })).toEqual({
        reasons: [expect.stringContaining("rests on the shared cache")],
      });
  });
});

describe("an entry whose digests are right", () => {
  /** Writes to the registry as another program could. */
  async function plant({ key }: Resolved, changed: Record<string, string> | Buffer, label = key) {
    const files = {
      ".record.json": JSON.stringify({ key, details: {} }),
      ".log": "log\n",
      "tiny.deb": "deb",
      "tiny.changes": changesFor("tiny.deb", "deb"),
      ...(!Buffer.isBuffer(changed) && changed),
    };
    const tar = Buffer.isBuffer(changed)
      ? changed
      : await tarOf(
          Object.fromEntries(Object.entries(files).map(([name, text]) => [`result/${name}`, text])),
        );
    const client = new RegistryClient(parseRegistryAddress(`${registry.host}/team/cache`));
    const artifact = {
      type: "application/vnd.debfarm.result.v1+json",
      files: [checkedFile("result.tar", tar)],
      annotations: { "debfarm.key": label },
    };
    await client.putArtifact(`result-v1-${key}`, artifact, never).finally(() => client.close());
  }

  async function expectRefusal(job: Resolved, problem: string) {
    const taker = machine(registry.host);
    expect(await taker.decide(job)).toEqual(NOT_BUILT);
    expect(taker.warnings).toEqual([
      expect.stringMatching(new RegExp(`^refusing a damaged entry .*${problem}`)),
    ]);
    expect(existsSync(join(taker.cache, "v1/results"))).toBe(false);
  }

  test.each<[string, Record<string, string> | Buffer, string]>([
    ["a package that its .changes does not describe", { "tiny.deb": "bad" }, "does not match its checksum"],
    [
      "a .changes that names a path",
      { "tiny.changes": changesFor("../x", "deb"), "../x": "deb" },
      "not a plain file name",
    ],
    ["two .changes files", { "more.changes": changesFor("tiny.deb", "deb") }, "more than one .changes"],
    [
      "another build's record",
      { ".record.json": JSON.stringify({ key: "other", details: {} }) },
      "no valid record",
    ],
    ["a record that is no JSON", { ".record.json": "{" }, "no valid record"],
    ["no tar", Buffer.alloc(2000, "x"), "cannot be read"],
    ["an empty tar", Buffer.alloc(1024), "lacks its record"],
  ])("is refused with %s", async (_, changed, problem) => {
    const job = await newJob();
    await plant(job, changed);
    await expectRefusal(job, problem);
  });

  test("is refused under another build's tag, or above the limit on output", async () => {
    const [job, small] = [await newJob(), await newJob("{limits: {output: 1M}}")];
    await plant(job, {}, "other");
    await expectRefusal(job, "is not the result of this build");
    const large = "x".repeat(2_000_000);
    await plant(small, { "tiny.deb": large, "tiny.changes": changesFor("tiny.deb", large) });
    await expectRefusal(small, "limits.output");
  });

  test("loses escape codes, unlisted files and claims such as passed checks", async () => {
    const job = await newJob();
    const details = { strategy: "native", checks: [{ name: "lintian", status: "passed" }], status: "built" };
    await plant(job, {
      ".record.json": JSON.stringify({ key: job.key, details }),
      ".log": "\x1b[2Jlog\n",
      "extra.deb": "x",
    });
    const decision = await machine(registry.host).decide(job);
    if (!("stored" in decision)) throw new Error("it was refused");
    expect(decision.stored.artifacts.map(({ name }) => name)).toEqual(["tiny.deb", "tiny.changes"]);
    expect(Object.keys(decision.stored.details)).toEqual(["strategy", "sharedCache"]);
    expect(readFileSync(decision.stored.log.file, "utf8")).toBe("log\n");
  });
});

describe("a registry in trouble costs one warning, and the results are kept here", () => {
  const answer = (status: number) => (response: ServerResponse) => response.writeHead(status).end();

  async function buildMany(host: string) {
    const one = machine(host);
    const jobs = await Promise.all(Array.from({ length: 20 }, () => newJob()));
    await one.run((results) =>
      Promise.all(
        jobs.map(async (job) => {
          expect(await results.get(job, never)).toEqual(NOT_BUILT);
          await results.put(job, built());
        }),
      ),
    );
    expect(await one.deb(jobs[0], { offline: true })).toBe("deb");
    return one.warnings;
  }

  test.each([
    ["429", /./, answer(429), /^going on without the shared cache: .*HTTP 429/],
    ["503", /./, answer(503), /^going on without the shared cache: .*HTTP 503/],
    ["403", /./, answer(403), /^going on without the shared cache: .*docker login/],
    ["a stall", /./, () => {}, /^going on without the shared cache: .*stalled for 5 s/],
    ["404 for everything", /./, answer(404), /^adding nothing more .*HTTP 404/],
    ["403 for uploads", /^POST/, answer(403), /^adding nothing more .*--shared-cache-read-only/],
    ["503 for uploads", /^PUT/, answer(503), /^going on without the shared cache: .*HTTP 503/],
  ])("%s", async (_, pattern, fault, warning) => {
    const front = await startFront(registry, spoil(pattern, fault));
    expect(await buildMany(front.host)).toEqual([expect.stringMatching(warning)]);
  });

  test("it has stopped", async () => {
    const stopped = await startRegistry();
    await stopped.stop();
    expect(await buildMany(stopped.host)).toEqual([expect.stringContaining("ECONNREFUSED")]);
  });

  test.each([
    [
      "is cut",
      (response: ServerResponse) => response.writeHead(200).write("x", () => response.destroy()),
      "was cut",
    ],
    ["gives 404", answer(404), "is missing"],
  ])("a download that %s", async (_, fault, cause) => {
    const [front, job] = [await startFront(registry, spoil(/^GET .*blobs/, fault)), await newJob()];
    await machine(front.host).keep(job);
    const taker = machine(front.host);
    expect(await taker.decide(job)).toEqual(NOT_BUILT);
    expect(taker.warnings).toEqual([expect.stringContaining(cause)]);
  });
});
