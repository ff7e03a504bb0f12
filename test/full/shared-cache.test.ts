import { readdir } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, plan, readLog, readReport } from "../support/debfarm.js";
import { docker } from "../support/docker.js";
import { emptyMachine } from "../support/empty-machine.js";
import { useChain } from "../support/image-chain.js";
import { openingTest } from "../support/opening-test.js";
import { makePackages } from "../support/packages.js";
import { makeProject } from "../support/project.js";
import { type Registry, startRegistry } from "../support/registry.js";
import { seen, spoil, startFront } from "../support/registry-front.js";

let registry: Registry;
let colleague: NodeJS.ProcessEnv;
let shared: string[];

beforeAll(async () => {
  registry = await startRegistry({ auth: "basic", tls: true });
  colleague = { ...(await emptyMachine()).env, ...registry.env };
  shared = ["--shared-cache", `https://${registry.host}/team/cache`];
});

openingTest(
  "an empty engine builds a changed source in an image from the cache, to the same bytes",
  async () => {
    const project = await makeProject();
    // The colleague reads today's indexes.
    await build(project, [...shared, "--refresh"], registry.env);
    await project.write({ "message.txt": "changed\n" });

    const [there] = await build(project, [...shared, "--shared-cache-read-only"], colleague);
    expect(there).toMatchObject({ status: "built", sharedCache: { gave: "image" } });
    const log = await readLog(project, there);
    expect(log).toContain("from the shared cache");
    expect(log).not.toContain("debfarm: making");
    expect(await readdir(join(colleague.DEBFARM_CACHE as string, "v1"))).not.toContain("pool");
    expect(await debFile(artifact(project, there), "usr/share/tiny/message.txt")).toBe("changed\n");

    const [here] = await build(project, shared, registry.env);
    expect(here.status).toBe("built");
    const debOf = ({ artifacts }: typeof here) => artifacts.find(({ path }) => path.endsWith(".deb"));
    expect(debOf(there)).toEqual(debOf(here));
  },
);

test("a result that rests on a template's image is found through that image, also offline afterwards", async () => {
  const template = "{{> base}}\n{{> toolchain}}\n{{> deps}}\nRUN cat /proc/sys/kernel/random/uuid > /made\n";
  const project = await makeProject({
    script: 'cp /made "$OUT"',
    files: { "Dockerfile.hbs": template },
    matrix: { defaults: { dockerfile: "Dockerfile.hbs" } },
  });
  const [first] = await build(project, [], registry.env);
  await build(project, shared, registry.env);
  for (const more of [[], ["--offline"]])
    expect(await build(project, [...shared, ...more], colleague)).toMatchObject([
      { status: "reused", artifacts: first.artifacts },
    ]);
});

test("packages that need each other are planned and taken, and verify owes the cache nothing", async () => {
  const project = await makePackages(
    { lower: {}, upper: { buildDepends: "lower" } },
    { "shared-cache": shared[1] },
  );
  await build(project, [], registry.env);
  expect(await plan(project, [], colleague)).toMatchObject([{ action: "reuse" }, { action: "reuse" }]);
  expect(await build(project, [], colleague)).toMatchObject([{ status: "reused" }, { status: "reused" }]);

  const front = await startFront();
  await project.setMatrix({ packages: ["lower", "upper"], "shared-cache": `${front.host}/team/cache` });
  const { code, stdout, stderr } = await debfarm(["verify"], { cwd: project.dir });
  expect(code, stdout + stderr).toBe(0);
  expect(seen(front)).toEqual([]);
});

test("prune removes the images that came from the cache", async () => {
  const images = () => docker(["images", "--all", "--quiet"], { env: colleague });
  expect(await images()).not.toBe("");
  expect((await debfarm(["prune"], { env: colleague })).code).toBe(0);
  expect(await images()).toBe("");
});

test.each([
  ["stalls", () => {}],
  ["gives 503", (response: ServerResponse) => response.writeHead(503).end()],
])("an image whose download %s costs one warning, and is made here", async (_, fault) => {
  const front = await startFront(await startRegistry(), spoil(/^GET .*blobs/, fault));
  const [names, options] = [[tempFolder(), "deps"], { sharedCache: `${front.host}/team/cache` }];
  const [one, other] = await Promise.all([emptyMachine(), emptyMachine()]);
  const first = await useChain(one.env, names, options);
  const second = await useChain(other.env, names, options);
  expect(second.notices).toEqual([expect.stringMatching(/^going on without shared images/)]);
  expect(second.made).toHaveLength(2);
  expect(second.made[0]).not.toBe(first.made[0]);
});

test("an ARM image keeps its platform on the way, and can be built on", async () => {
  const options = { sharedCache: `${(await startRegistry()).host}/team/cache` };
  const [one, other] = await Promise.all([emptyMachine(), emptyMachine()]);
  const base = tempFolder();
  const first = await useChain(one.env, [base, "deps"], options, "armhf");
  const second = await useChain(other.env, [base, "deps", "more"], options, "armhf");
  expect(second.notices).toEqual([expect.stringContaining("took 1 image; added 1 image")]);
  expect(second.made.slice(0, 2)).toEqual(first.made);
});

test("with the registry down, plan and build each warn once and go on", async () => {
  const down = await startRegistry();
  await down.stop();
  const project = await makeProject();
  for (const command of ["plan", "build"]) {
    const args = [command, "--shared-cache", `${down.host}/team/cache`];
    const { code, stdout, stderr } = await debfarm(args, { cwd: project.dir });
    expect(code).toBe(0);
    // A build's summary repeats the warning.
    expect((stdout + stderr).match(/.*shared cache.*/g)).toEqual(
      Array(command === "build" ? 2 : 1).fill(expect.stringContaining("going on without")),
    );
  }
  expect((await readReport(project)).builds).toMatchObject([{ status: "built" }]);
});
