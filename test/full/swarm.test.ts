import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, beforeAll, describe, expect, test } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { tempFolder } from "../support/cleanup.js";
import { sha256, unpackDeb } from "../support/deb.js";
import { artifact, build, readLog, readReport } from "../support/debfarm.js";
import { lock, lockedSum } from "../support/lock.js";
import { openingTest } from "../support/opening-test.js";
import { makePackages } from "../support/packages.js";
import { type Outcome, type Started, until } from "../support/process.js";
import { BOOKWORM, makeProject, type Project, TRIXIE } from "../support/project.js";
import { WRITER } from "../support/registry-auth.js";
import { gitHost, serveSites } from "../support/sites.js";
import {
  REGISTRY,
  REGISTRY_PORT,
  type SwarmNode,
  startSwarm,
  type TestSwarm,
  untilReady,
} from "../support/swarm.js";
import { giveImages } from "../support/swarm-images.js";

/** With GATE set, a build waits there until the test lets it go on. */
const GATE = 'echo at the gate; [ -z "$GATE" ] || until [ -e /tmp/open ]; do sleep 0.1; done';
const COMPILE = `${GATE}\necho 'int main(void) { return 0; }' >main.c\ngcc -g -o "$OUT/program" main.c`;
const TARGETS = [BOOKWORM, TRIXIE];

let swarm: TestSwarm;
let matrix: Project;
let localBytes: string[];

function startOnSwarm(project: Project, args = ["--offline"], env?: NodeJS.ProcessEnv): Promise<Started> {
  return swarm.debfarm(["build", "--swarm", `https://${REGISTRY}/farm`, ...args], { cwd: project.dir, env });
}

async function finish(project: Project, { done }: Started, code = 0): Promise<BuildResult[]> {
  const outcome: Outcome = await done;
  expect(outcome.code, outcome.stdout + outcome.stderr).toBe(code);
  return (await readReport(project)).builds;
}

function bytesOf(project: Project, builds: BuildResult[]): Promise<string[]> {
  return Promise.all(builds.map((result) => sha256(artifact(project, result))));
}

async function lines(output: Promise<string>): Promise<string[]> {
  return (await output).split("\n").filter(Boolean);
}

function buildsOn(node: SwarmNode): Promise<string[]> {
  return lines(node.docker("ps", "--quiet", "--filter", "volume=/build/out"));
}

/** Lets every build that comes to a node through its gate, until the run has ended. */
async function openGates(run: Started, nodes: SwarmNode[]): Promise<void> {
  await until(async () => {
    for (const node of nodes)
      for (const id of await buildsOn(node))
        await node.docker("exec", id, "touch", "/tmp/open").catch(() => {});
    await Promise.race([run.done, new Promise((resolve) => setTimeout(resolve, 1000))]);
    return run.child.exitCode !== null;
  });
}

async function untilBuilding(run: Started, nodes: SwarmNode[]): Promise<void> {
  await until(async () => {
    if (run.child.exitCode !== null) throw new Error(`The run ended early:\n${run.output()}`);
    return (await Promise.all(nodes.map(buildsOn))).every((ids) => ids.length > 0);
  });
}

async function nodesOf(project: Project, result: BuildResult): Promise<string[]> {
  return [...(await readLog(project, result)).matchAll(/building on the node (\w+)/g)].map(
    (match) => match[1],
  );
}

/** Its containers, and the files in its volumes but for the compiler caches. */
async function leftOn(node: SwarmNode): Promise<string[]> {
  const folders = await lines(node.docker("volume", "ls", "--format", "{{.Mountpoint}}"));
  const files = folders
    .filter((path) => !path.includes("ccache"))
    .map((path) => readdir(path).catch(() => []));
  return [...(await lines(node.docker("ps", "--all", "--quiet"))), ...(await Promise.all(files)).flat()];
}

async function inSwarm(): Promise<string[]> {
  const list = (kind: string) =>
    lines(swarm.manager.docker(kind, "ls", "--quiet", "--filter", "label=debfarm"));
  return (await Promise.all(["service", "network", "secret"].map(list))).flat();
}

describe("on a Swarm of two nodes", () => {
  beforeAll(async () => {
    matrix = await makePackages({ one: { script: COMPILE }, two: { script: COMPILE } }, { targets: TARGETS });
    localBytes = await bytesOf(matrix, await build(matrix));
    const packages = [{ path: "one" }, { path: "two" }];
    await matrix.setMatrix({ targets: TARGETS, packages, defaults: { env: { GATE: "shut" } } });
    swarm = await startSwarm();
    await giveImages(swarm.manager, matrix);
  });

  // A node lets go of a network some seconds after the manager.
  const expectEmptySwarm = async () => {
    await expect.poll(inSwarm, { timeout: 60_000, interval: 1000 }).toEqual([]);
  };
  afterEach(expectEmptySwarm);

  openingTest(
    "a matrix has the bytes of a local build, both nodes take work, and nothing is left on them",
    async () => {
      const nodes = [swarm.manager, swarm.worker];
      const run = await startOnSwarm(matrix, ["--offline", "--ui", "json"]);
      await untilBuilding(run, nodes);
      // No build has ended yet, so this line came while it ran.
      await run.waitFor(/"type":"log".*at the gate/);
      await openGates(run, nodes);
      const builds = await finish(matrix, run);

      expect(builds.map(({ status, attempts }) => `${status} ${attempts}`)).toEqual(Array(4).fill("built 1"));
      expect(await bytesOf(matrix, builds)).toEqual(localBytes);
      const used = await Promise.all(builds.map((result) => nodesOf(matrix, result)));
      expect(new Set(used.flat())).toEqual(new Set(["manager", "worker"]));
      expect(await readLog(matrix, builds[0])).toMatch(/dpkg-buildpackage: info: binary-only upload.*\n$/);
      for (const node of nodes)
        await expect.poll(() => leftOn(node), { timeout: 60_000, interval: 1000 }).toEqual([]);
      await expectEmptySwarm();
    },
  );

  test("a run with nothing changed needs no registry", async () => {
    const project = await makeProject();
    await finish(project, await startOnSwarm(project));
    const loggedOut = { DOCKER_CONFIG: tempFolder() };

    const [again] = await finish(project, await startOnSwarm(project, ["--offline"], loggedOut));
    const [rebuilt] = await finish(
      project,
      await startOnSwarm(project, ["--offline", "--rebuild"], loggedOut),
      3,
    );

    expect(again.status).toBe("reused");
    expect(rebuilt.error).toMatchObject({
      kind: "registry-denied",
      hint: expect.stringContaining("docker login"),
    });
  });

  describe("seen from inside", () => {
    const LOOK_AROUND = `
for address in $ADDRESSES; do
  if timeout 3 bash -c "exec 3<>/dev/tcp/$address/${REGISTRY_PORT}"; then echo "$address"; fi
done > "$OUT/reached"
awk 'NR > 1 && $2 == "00000000"' /proc/net/route > "$OUT/default-routes"
getent hosts "$(uname -n)" > "$OUT/host"
cat /proc/self/status > "$OUT/status"
cat /proc/[0-9]*/status | grep ^Uid: | sort -u > "$OUT/users"
{ cat /proc/[0-9]*/environ /proc/[0-9]*/cmdline | tr '\\0' '\\n'; find /run/secrets || true; } > "$OUT/told"
ulimit -n > "$OUT/open-files"`;
    const TEMPLATE = "{{.Node.ID}} {{{ $x";

    async function lookAround(network: boolean): Promise<(name: string) => Promise<string>> {
      const env = { ADDRESSES: `127.0.0.1 ${swarm.manager.address} ${swarm.worker.address}`, TEXT: TEMPLATE };
      const project = await makeProject({ script: LOOK_AROUND, matrix: { defaults: { env, network } } });
      const [result] = await finish(project, await startOnSwarm(project, network ? [] : ["--offline"]));
      const root = await unpackDeb(artifact(project, result));
      return (name) => readFile(join(root, "usr/share/tiny", name), "utf8");
    }

    test("a build reaches nothing, is not root, can gain nothing, and has no credentials", async () => {
      const seen = await lookAround(false);

      expect(await seen("reached")).toBe("");
      expect(await seen("default-routes")).toBe("");
      expect(await seen("host")).toMatch(/^127\.0\.0\.1/);
      expect(await seen("users")).toBe("Uid:\t1999\t1999\t1999\t1999\n");
      expect(await seen("status")).toMatch(/^CapBnd:\t0+$/m);
      expect(await seen("status")).toMatch(/^NoNewPrivs:\t1$/m);
      expect(await seen("open-files")).toBe("1024\n");
      const told = await seen("told");
      expect(told).toContain(`TEXT=${TEMPLATE}\n`);
      for (const secret of [WRITER, btoa(WRITER), "/run/secrets"]) expect(told).not.toContain(secret);
    });

    test("a build with `network: true` does reach the registry", async () => {
      // Only the manager has the registry on an address of its own, and the nodes forward nothing.
      await swarm.manager.docker("node", "update", "--label-add", "debfarm=off", "worker");
      try {
        const seen = await lookAround(true);

        expect(await seen("reached")).toBe(`${swarm.manager.address}\n`);
        expect(await seen("default-routes")).not.toBe("");
      } finally {
        await swarm.manager.docker("node", "update", "--label-rm", "debfarm", "worker");
      }
    });
  });

  test.each([
    [
      "its own error",
      "printf 'no newline' >&2; exit 1",
      {},
      { lines: expect.arrayContaining([expect.stringContaining("no newline")]) },
    ],
    [
      "its memory",
      "perl -e '$a = q(x) x 2e8; $b = $a . $a'",
      { limits: { memory: "64M" } },
      { kind: "out-of-memory" },
    ],
    [
      "its processes",
      "for i in $(seq 60); do sleep 9 & done",
      { limits: { processes: 30 } },
      { lines: expect.arrayContaining([expect.stringMatching(/fork/)]) },
    ],
    ["its time", "sleep 600", { timeout: "2s" }, { kind: "timeout" }],
    ["its log", "while echo more and more; do :; done", { limits: { log: "100K" } }, { kind: "log-limit" }],
    [
      "its output",
      'head -c 300000 /dev/urandom >"$OUT/noise"',
      { limits: { output: "100K" } },
      { kind: "output-limit" },
    ],
  ])("a build fails once, by %s", async (_, script, defaults, error) => {
    const project = await makeProject({ script, matrix: { defaults } });

    const [result] = await finish(project, await startOnSwarm(project), 1);

    expect(result).toMatchObject({ status: "failed", attempts: 1, error });
  });

  test("credentials in the source are kept out of the registry", async () => {
    const project = await makeProject({
      files: { ".npmrc": "//npm.example/:_authToken=a-long-test-token\n" },
    });

    const [result] = await finish(project, await startOnSwarm(project), 2);

    expect(result.error?.kind).toBe("secret-in-source");
  });

  test("a build that records is replayed on a node from its lock, and refused without one", async () => {
    const library = await makeProject({ matrix: null });
    const sites = await serveSites({
      "files.example/a": "x".repeat(3 << 20),
      "git.example/library/*": gitHost(library.dir),
    });
    const script = `curl -fsS https://files.example/a >"$OUT/by-proxy"
curl -fsS --noproxy '*' https://files.example/a >"$OUT/direct"
curl -fsS http://files.example/a >"$OUT/plain"
git clone -q https://git.example/library ~/library; cp ~/library/message.txt "$OUT"`;
    const project = await makeProject({
      buildDepends: "curl, git",
      script,
      matrix: { defaults: { ...sites.settings, ccache: false } },
    });
    await lock(project);
    const local = await lockedSum(project);
    sites.stop();
    await giveImages(swarm.manager, project);

    const args = ["--offline", "--locked", "--rebuild"];
    expect(await bytesOf(project, await finish(project, await startOnSwarm(project, args)))).toEqual([local]);
    const [unlocked] = await finish(project, await startOnSwarm(project, ["--offline", "--rebuild"]), 2);
    expect(unlocked.error.hint).toContain("--locked");
    await project.commit({ "build.sh": "curl -s https://files.example/new || true\n" });
    const [other] = await finish(project, await startOnSwarm(project, args), 2);
    expect(other.error).toMatchObject({
      kind: "lock-mismatch",
      message: expect.stringContaining("https://files.example/new"),
    });
  });

  test("a worker's engine is refused", async () => {
    const project = await makeProject();

    const [result] = await finish(
      project,
      await startOnSwarm(project, ["--offline"], { DOCKER_HOST: swarm.worker.host }),
      3,
    );

    expect(result.error).toMatchObject({ kind: "no-swarm", message: expect.stringContaining("is a worker") });
  });

  test("cancelling removes the jobs and their containers", async () => {
    const nodes = [swarm.manager, swarm.worker];
    const run = await startOnSwarm(matrix, ["--offline", "--rebuild"]);
    await untilBuilding(run, nodes);

    run.child.kill("SIGINT");
    const builds = await finish(matrix, run, 130);

    expect(builds.map(({ status }) => status)).toEqual(Array(4).fill("cancelled"));
    expect(await swarm.manager.docker("service", "ls", "--quiet")).toBe("");
    expect(await Promise.all(nodes.map(buildsOn))).toEqual([[], []]);
  });

  test("the jobs of a killed run are removed by the next, and those of a live run are not", async () => {
    const gated = { script: GATE, matrix: { defaults: { env: { GATE: "shut" } } } };
    const [doomed, living, next] = [await makeProject(gated), await makeProject(gated), await makeProject()];
    const killed = await startOnSwarm(doomed, ["--offline", "--ui", "json"]);
    const live = await startOnSwarm(living, ["--offline", "--ui", "json"]);
    await Promise.all([killed.waitFor("at the gate"), live.waitFor("at the gate")]);
    killed.child.kill("SIGKILL");
    await killed.done;
    const services = () => lines(swarm.manager.docker("service", "ls", "--quiet"));
    expect(await services()).toHaveLength(2);

    const run = await startOnSwarm(next);
    await finish(next, run);

    expect(run.output()).toContain("removed 1 Swarm job that a killed run left");
    expect(await services()).toHaveLength(1);
    await openGates(live, [swarm.manager, swarm.worker]);
    expect((await finish(living, live))[0]).toMatchObject({ status: "built", attempts: 1 });
  });

  test("with one node's engine stopped mid-build, the run completes on the other", async () => {
    const run = await startOnSwarm(matrix, ["--offline", "--rebuild", "--ui", "json"]);
    await untilBuilding(run, [swarm.manager, swarm.worker]);
    await run.waitFor("building on the node worker");

    await swarm.worker.stopEngine();
    await openGates(run, [swarm.manager]);
    const builds = await finish(matrix, run);

    expect(await bytesOf(matrix, builds)).toEqual(localBytes);
    const used = await Promise.all(builds.map((result) => nodesOf(matrix, result)));
    expect(used).toContainEqual(["worker", "manager"]);
    expect(builds.flatMap(({ notes }) => notes ?? []).join()).toMatch(/was repeated: .*the node worker/);

    // What the lost node still had of its jobs goes when it is back.
    await swarm.worker.startEngine();
    await untilReady(swarm.manager);
    await expect
      .poll(() => swarm.worker.docker("ps", "--all", "--quiet"), { timeout: 60_000, interval: 1000 })
      .toBe("");
  });
});
