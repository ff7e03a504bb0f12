import { setImmediate } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import type { Job } from "../../../src/core/build/job.js";
import { finished } from "../../../src/core/build/result.js";
import { schedulerFor } from "../../../src/core/run/scheduler.js";
import { type Task, TaskGraph } from "../../../src/core/run/task-graph.js";
import type { EventBody } from "../../../src/model/events.js";
import type { BuildStatus } from "../../../src/model/report.js";

const GIB = 2 ** 30;

interface JobSpec {
  seconds?: number;
  needs?: string[];
  memoryBytes?: number;
  skip?: string;
}

interface FarmOptions {
  cpus?: number;
  memoryBytes?: number;
  jobs?: number;
  failFast?: boolean;
  /** Builds succeed as soon as they have their cores. */
  instant?: boolean;
  /** Is told whenever anything of a job is read. */
  onRead?: () => void;
}

/** A run whose builds are puppets: each takes its cores, and then waits to be told how it ends. */
async function farm(specs: Record<string, JobSpec>, options: FarmOptions = {}) {
  const { cpus = 8, memoryBytes = 64 * GIB, failFast = false, onRead } = options;
  const jobs = Object.entries(specs).map(([id, { needs = [], skip, memoryBytes }]) => {
    const target = { id, settings: { limits: { memoryBytes } } };
    const job = { id, needs, skip, target, name: { package: id }, notes: [] } as unknown as Job;
    const get = (own: Job, key: string | symbol) => {
      onRead?.();
      return Reflect.get(own, key);
    };
    return new Proxy(job, { get });
  });
  const interrupt = new AbortController();
  const running = new Map<string, (status: BuildStatus) => void>();
  const started: string[] = [];
  const cores: Record<string, number> = {};
  const events: EventBody[] = [];
  const scheduler = schedulerFor({ cpus, memoryBytes }, jobs, options.jobs);
  const emit = (event: EventBody) => events.push(event);
  const tasks = new Map<string, Task>();
  for (const job of jobs)
    tasks.set(job.id, {
      job,
      needs: job.needs.map((id) => tasks.get(id)),
      expectedSeconds: specs[job.id].seconds,
      async run(ticket, signal) {
        const work = (share: number) =>
          new Promise<BuildStatus>((end) => {
            started.push(job.id);
            cores[job.id] = share;
            running.set(job.id, end);
            signal.addEventListener("abort", () => end("cancelled"));
            if (options.instant) end("built");
          }).finally(() => running.delete(job.id));
        await Promise.resolve();
        return finished(job, {
          status: await ticket.withBuildSlot(signal, work).catch(() => "cancelled" as const),
        });
      },
    });
  const graph = new TaskGraph([...tasks.values()], {
    schedulerOf: () => scheduler,
    signal: interrupt.signal,
    failFast,
    emit,
  });
  const done = graph.run();
  await setImmediate();
  const step = async (action: () => void) => {
    action();
    await setImmediate();
  };
  return {
    started,
    cores,
    running: () => [...running.keys()],
    told: (type: EventBody["type"]) =>
      events.flatMap((event) => (event.type === type && "build" in event ? [event.build] : [])),
    end: (id: string, status: BuildStatus = "built") =>
      step(() => (running.get(id) ?? expect.unreachable(`${id} is not running`))(status)),
    cancel: (id: string) => step(() => graph.cancel(id)),
    retry: (id: string) => step(() => graph.retry(id)),
    interrupt: () => step(() => interrupt.abort()),
    outcomes: async () =>
      Object.fromEntries(
        (await done).map(({ result }) => [
          result.package,
          [result.status, result.reason].filter(Boolean).join(": "),
        ]),
      ),
  };
}

function many(count: number, spec: (index: number) => JobSpec = () => ({})): Record<string, JobSpec> {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`j${index}`, spec(index)]));
}

describe("order", () => {
  test("the longest build goes first, and one that never ran counts as the longest", async () => {
    const specs = { short: { seconds: 1 }, long: { seconds: 90 }, fresh: {}, middle: { seconds: 9 } };
    const run = await farm(specs, { jobs: 1, instant: true });

    expect(Object.keys(await run.outcomes())).toEqual(["short", "long", "fresh", "middle"]);
    expect(run.started).toEqual(["fresh", "long", "middle", "short"]);
  });

  test("a short build counts with the longest chain that waits for it", async () => {
    const run = await farm(
      {
        longer: { seconds: 70 },
        long: { seconds: 50 },
        lib: { seconds: 1 },
        mid: { seconds: 30, needs: ["lib"] },
        tool: { seconds: 20, needs: ["lib"] },
        app: { seconds: 30, needs: ["mid"] },
      },
      { jobs: 2 },
    );

    expect(run.running()).toEqual(["longer", "lib"]);
  });

  test("a build starts once all that it needs has succeeded, beside others that are ready", async () => {
    const run = await farm({
      lib: {},
      a: { needs: ["lib"] },
      b: { needs: ["lib"] },
      app: { needs: ["a", "b"] },
    });
    expect(run.running()).toEqual(["lib"]);
    await run.end("lib", "reused");
    expect(run.running()).toEqual(["a", "b"]);
    await run.end("a");
    expect(run.running()).toEqual(["b"]);
    await run.end("b");
    await run.end("app");

    expect(await run.outcomes()).toEqual({ lib: "reused", a: "built", b: "built", app: "built" });
  });
});

describe("how many run, and with how many cores", () => {
  test.each([
    ["one a core", { cpus: 8 }, undefined, 8],
    ["more than its cores on a small machine", { cpus: 2 }, undefined, 4],
    ["as many as have 2 GiB each", { memoryBytes: 7 * GIB }, undefined, 3],
    ["as many as fit with the largest memory limit", { memoryBytes: 16 * GIB }, 8 * GIB, 2],
    ["one, however little memory there is", { memoryBytes: GIB }, undefined, 1],
    ["what -j says, if fewer", { jobs: 2 }, undefined, 2],
    ["what -j says, though memory is short", { jobs: 9, memoryBytes: GIB }, undefined, 9],
  ])("%s", async (_, options, limit, expected) => {
    const run = await farm(
      many(12, (index) => ({ memoryBytes: index === 5 ? limit : undefined })),
      options,
    );
    expect(run.running()).toHaveLength(expected);
    await run.end(run.running()[0]);
    expect(run.running()).toHaveLength(expected);
  });

  test("builds that run together get all the cores that the memory bears, and at least their share", async () => {
    expect((await farm(many(2))).cores).toEqual({ j0: 8, j1: 8 });
    expect((await farm(many(2), { memoryBytes: 24 * GIB })).cores).toEqual({ j0: 6, j1: 6 });
    expect((await farm(many(2), { memoryBytes: 8 * GIB })).cores).toEqual({ j0: 4, j1: 4 });
    expect((await farm({ a: { memoryBytes: GIB }, b: {} })).cores).toEqual({ a: 4, b: 4 });
    expect((await farm(many(3), { jobs: 1 })).cores).toEqual({ j0: 8 });
  });

  test("no cores are kept for builds that wait for another", async () => {
    const run = await farm(
      { lib: {}, a: { needs: ["lib"] }, b: { needs: ["lib"] } },
      { memoryBytes: 8 * GIB },
    );
    await run.end("lib");

    expect(run.cores).toEqual({ lib: 8, a: 4, b: 4 });
  });
});

describe("failure and cancellation", () => {
  const chain = { lib: {}, mid: { needs: ["lib"] }, app: { needs: ["mid"] }, other: {} };

  test("a failure skips what depends on it, with the reason, and nothing else", async () => {
    const run = await farm({ ...chain, none: { skip: "not for this architecture" } });
    await run.end("lib", "failed");
    expect(run.told("build-finished")).toEqual(["none", "lib", "mid", "app"]);
    await run.end("other");

    expect(await run.outcomes()).toEqual({
      lib: "failed",
      mid: "skipped: it needs lib, which failed",
      app: "skipped: it needs mid, which was skipped because lib failed",
      other: "built",
      none: "skipped: not for this architecture",
    });
  });

  test("--fail-fast cancels what runs, is queued or waits", async () => {
    const run = await farm(
      { ...chain, later: { needs: ["other"] }, queued: { seconds: 1 } },
      { failFast: true, jobs: 2 },
    );
    await run.end("lib", "failed");

    expect(await run.outcomes()).toMatchObject({
      lib: "failed",
      mid: "skipped: it needs lib, which failed",
      other: "cancelled",
      later: "cancelled",
      queued: "cancelled",
    });
    expect(run.started).not.toContain("later");
  });

  test("an interrupt cancels everything, and tells of each build once", async () => {
    const run = await farm(chain);
    await run.interrupt();

    expect(Object.values(await run.outcomes())).toEqual(Array(4).fill("cancelled"));
    expect(run.told("build-finished").sort()).toEqual(["app", "lib", "mid", "other"]);
  });

  test("a cancelled build frees its place, or leaves the queue", async () => {
    const run = await farm(many(3), { jobs: 1 });
    await run.cancel("j1");
    await run.cancel("j0");
    await run.end("j2");

    expect(await run.outcomes()).toEqual({ j0: "cancelled", j1: "cancelled", j2: "built" });
    expect(run.started).toEqual(["j0", "j2"]);
  });

  test("cancelling a build that still waits skips its dependents", async () => {
    const run = await farm(chain);
    await run.cancel("mid");
    await run.end("lib");
    await run.end("other");

    expect(await run.outcomes()).toMatchObject({
      lib: "built",
      mid: "cancelled",
      app: "skipped: it needs mid, which was cancelled",
    });
  });

  test("a retry queues the skipped dependents again", async () => {
    const run = await farm(chain);
    await run.end("lib", "failed");
    await run.retry("lib");
    expect(run.told("build-queued")).toEqual(["lib", "mid", "app"]);
    for (const id of ["lib", "mid", "app", "other"]) await run.end(id);

    expect(Object.values(await run.outcomes())).toEqual(Array(4).fill("built"));
  });

  test("a dependent of two failures stays skipped until both were retried", async () => {
    const specs = { a: {}, b: {}, app: { needs: ["a", "b"] }, other: {} };
    const [one, both] = [await farm(specs), await farm(specs)];
    for (const run of [one, both]) {
      await run.end("a", "failed");
      await run.end("b", "failed");
      await run.retry("a");
      await run.end("a");
    }
    await both.retry("b");
    for (const id of ["b", "app", "other"]) await both.end(id);
    await one.end("other");

    expect((await one.outcomes()).app).toBe("skipped: it needs b, which failed");
    expect((await both.outcomes()).app).toBe("built");
  });

  test("a retry does nothing to a build that runs or has succeeded, nor after the run", async () => {
    const run = await farm(many(2));
    await run.end("j0");
    await run.retry("j0");
    await run.retry("j1");
    await run.end("j1", "failed");
    await run.retry("j1");

    expect(run.started).toEqual(["j0", "j1"]);
  });
});

describe("5,000 builds", () => {
  test.each<[string, (index: number) => JobSpec]>([
    ["unrelated", (index) => ({ seconds: index % 97 })],
    ["in one chain", (index) => ({ needs: index > 0 ? [`j${index - 1}`] : [] })],
    ["that all need one", (index) => ({ needs: index > 0 ? ["j0"] : [] })],
  ])("%s are looked at about ten times as often as 500", async (_, spec) => {
    const readsFor = async (count: number) => {
      let reads = 0;
      const run = await farm(many(count, spec), { instant: true, onRead: () => reads++ });
      expect(Object.values(await run.outcomes())).toEqual(Array(count).fill("built"));
      return reads;
    };

    expect((await readsFor(5000)) / (await readsFor(500))).toBeLessThan(15);
  });

  test("in one chain are all skipped when the first fails", async () => {
    const run = await farm(many(5000, (index) => ({ needs: index > 0 ? [`j${index - 1}`] : [] })));
    await run.end("j0", "failed");

    expect((await run.outcomes()).j4999).toBe("skipped: it needs j4998, which was skipped because j0 failed");
  });
});
