// The main tests of test/engine, run again on other engines and as another user.

import { cp } from "node:fs/promises";
import { dirname, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { cachePath } from "../../src/system/cache/cache.js";
import { CHECKOUT } from "../support/bundle.js";
import { tempFolder } from "../support/cleanup.js";
import { build, debfarm } from "../support/debfarm.js";
import { docker } from "../support/docker.js";
import {
  type OwnEngine,
  REGISTRY,
  seed,
  startDocker,
  startPodman,
  startRegistryBeside,
  unpackDocker,
} from "../support/own-engines.js";
import { exec } from "../support/process.js";
import { makeProject } from "../support/project.js";
import { sharedCache } from "../support/shared-engine.js";

const NOBODY = 65534;
const CONTAINERS = ["containers"];
const BUILDS = ["isolation", "failing-runs"];
/**
 * Some of failing-runs need a second release's images. And over ssh, debfarm cannot see the process limit
 * that Podman's service must keep to where even root may not raise one.
 */
const CHOSEN = "^(?!one failed target|--fail-fast|--ui json|a bad matrix|a build on an engine behind ssh)";

/** Fails with their output if one of them does. Returns how many passed. */
async function runTests(files: string[], { address }: OwnEngine, env = {}, prefix: string[] = []) {
  const own = Object.keys(process.env).filter((name) => name.startsWith("VITEST"));
  const [program, ...args] = [
    ...prefix,
    ...[process.execPath, join(CHECKOUT, "node_modules/vitest/vitest.mjs"), "run", "--project=engine"],
    // These two keep it from writing in the checkout.
    ...["--configLoader=runner", "--no-cache", "--maxWorkers=1", `--testNamePattern=${CHOSEN}`],
    ...files.map((name) => `test/engine/${name}.test.ts`),
  ];
  const output = await exec(program, args, {
    cwd: CHECKOUT,
    env: {
      ...Object.fromEntries(own.map((name) => [name, undefined])),
      NO_COLOR: "1",
      DOCKER_HOST: address,
      ...env,
    },
  });
  return Number(/Tests +(\d+) passed/.exec(output)?.[1]);
}

const versionOf = ({ address }: OwnEngine) =>
  docker(["--host", address, "info", "--format", "{{.ServerVersion}}"]);

describe("trixie's Docker", () => {
  let path: string;
  let engine: OwnEngine;

  beforeAll(async () => {
    path = await unpackDocker("trixie");
    engine = await startDocker({ path, config: { group: String(NOBODY) } });
    expect(await versionOf(engine)).toMatch(/^26\./);
    await seed(engine);
  });

  test("passes the main tests", async () => {
    expect(await runTests([...CONTAINERS, ...BUILDS], engine)).toBeGreaterThan(20);
  });

  test("passes the tests of builds for a user who is not root, and is in the socket's group", async () => {
    const home = tempFolder();
    const cache = join(home, "cache");
    // With the same indexes, the images that root has made are the right ones.
    for (const area of ["indexes", "solutions"])
      await cp(cachePath(sharedCache(), area), cachePath(cache, area), { recursive: true });
    await exec("chown", ["-R", `${NOBODY}:${NOBODY}`, home]);
    await exec("chmod", ["o+x", dirname(engine.address.replace("unix://", ""))]);
    const asNobody = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"];
    const env = { HOME: home, TMPDIR: home, DEBFARM_TEST_CACHE: cache };
    expect(await runTests(BUILDS, engine, env, asNobody)).toBeGreaterThan(5);
  });

  test("passes the tests of containers with containerd's image store", async () => {
    const other = await startDocker({ path, config: { features: { "containerd-snapshotter": true } } });
    expect(await docker(["--host", other.address, "info"])).toContain("io.containerd.snapshotter");
    expect(await runTests(CONTAINERS, other)).toBeGreaterThan(10);
  });

  test("reuses a build after a second pull of its base into containerd's image store", async () => {
    const other = await startDocker({ path, config: { features: { "containerd-snapshotter": true } } });
    await startRegistryBeside(other);
    const image = `${REGISTRY}/debian:trixie`;
    await seed(other);
    const own = (...args: string[]) => docker(["--host", other.address, ...args]);
    await own("tag", (await own("images", "--quiet")).split("\n")[0], image);
    await own("push", image);
    const project = await makeProject({ matrix: { defaults: { image, ccache: false } } });
    const env = { DOCKER_HOST: other.address };

    expect(await build(project, [], env)).toMatchObject([{ status: "built", base: { method: "pull" } }]);
    expect(await build(project, ["--refresh"], env)).toMatchObject([{ status: "reused" }]);
  });
});

test("Podman passes the main tests", async () => {
  const engine = await startPodman();
  await seed(engine);
  expect(await runTests([...CONTAINERS, ...BUILDS, "record"], engine)).toBeGreaterThan(30);
});

test("doctor finds out an engine that answers but can start no container", async () => {
  const config = { runtimes: { broken: { path: "/bin/false" } }, "default-runtime": "broken" };
  const { address } = await startDocker({ config });
  const project = await makeProject();

  const { code, stdout } = await debfarm(["doctor"], { cwd: project.dir, env: { DOCKER_HOST: address } });

  expect(stdout).toMatch(/^problem +amd64 .*could not run a container/m);
  expect(code).toBe(3);
});
