import { randomUUID } from "node:crypto";
import { beforeAll, expect, test } from "vitest";
import { type AptRepo, startAptRepo } from "../support/apt-repo.js";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, plan, readLog } from "../support/debfarm.js";
import { AMD64, startMiniature } from "../support/miniature.js";
import { exec } from "../support/process.js";
import { makeProject } from "../support/project.js";

let repo: AptRepo;

/** Its bytes are new, so no earlier run has left it in the cache. */
function library(name: string, version = "1.0") {
  return {
    name,
    version,
    files: { [`usr/share/${name}/version`]: version, [`usr/share/${name}/nonce`]: randomUUID() },
  };
}

function projectNeeding(...names: string[]) {
  return makeProject({
    buildDepends: names,
    script: `cp message.txt /usr/share/${names[0]}/version "$OUT"
stat -c 'installed at %z' /usr/share/${names[0]}/version`,
    matrix: { defaults: { repos: [repo.entry] } },
  });
}

beforeAll(async () => {
  repo = await startAptRepo(["moving", "steady", "shared", "never-fetched"].map((name) => library(name)));
});

test("after a dependency is updated, --refresh runs just the builds that install it", async () => {
  const [affected, unaffected] = [await projectNeeding("moving"), await projectNeeding("steady")];
  // Debian's own updates since an earlier run must not be among the news.
  await build(affected, ["--refresh"]);
  await build(unaffected);

  await repo.publish(library("moving", "1.1"));

  expect(await build(affected), "the indexes are less than a day old").toMatchObject([{ status: "reused" }]);
  expect(await plan(affected, ["--refresh"])).toMatchObject([
    { action: "build", reasons: ["moving 1.0 -> 1.1"] },
  ]);
  const [updated] = await build(affected);
  expect(updated.status).toBe("built");
  expect(await debFile(artifact(affected, updated), "usr/share/tiny/version")).toBe("1.1");
  expect(await build(unaffected, ["--refresh"])).toMatchObject([{ status: "reused" }]);
});

test("a .deb that two different images need is downloaded once", async () => {
  await Promise.all([build(await projectNeeding("shared")), build(await projectNeeding("shared", "steady"))]);

  expect(repo.requests.filter((path) => path.includes("/shared_"))).toHaveLength(1);
});

test("a source edit does not install the dependencies again", async () => {
  const project = await projectNeeding("steady");
  const logs = [];
  for (const text of ["one\n", "two\n"]) {
    await project.write({ "message.txt": text });
    const [result] = await build(project);
    expect(await debFile(artifact(project, result), "usr/share/tiny/message.txt")).toBe(text);
    logs.push(await readLog(project, result));
  }

  const [first, second] = logs.map((log) => /^installed at .+$/m.exec(log)?.[0]);
  expect(first).toBeDefined();
  expect(second).toBe(first);
  expect(logs[1]).not.toContain("Unpacking ");
});

test("--offline builds from the cache with no request, and says what is missing when it cannot", async () => {
  const project = await projectNeeding("steady");
  await build(project);
  // With the repository as the proxy, it would see the requests for Debian's archive too.
  const env = { http_proxy: repo.url, https_proxy: repo.url, no_proxy: "", NO_PROXY: "" };
  const requestsBefore = repo.requests.length;

  await project.write({ "message.txt": "edited\n" });
  expect(await build(project, ["--offline"], env)).toMatchObject([{ status: "built" }]);

  const lacking = await debfarm(["build", "--offline"], {
    cwd: (await projectNeeding("never-fetched")).dir,
    env,
  });
  expect(lacking.code).not.toBe(0);
  expect(lacking.stdout + lacking.stderr).toMatch(/never-fetched/);
  expect(lacking.stdout + lacking.stderr).toMatch(/offline/);

  const empty = await debfarm(["build", "--offline"], {
    cwd: project.dir,
    env: { ...env, DEBFARM_CACHE: tempFolder() },
  });
  expect(empty.code).not.toBe(0);
  expect(empty.stdout + empty.stderr).toMatch(/offline/);

  expect(repo.requests.slice(requestsBefore)).toEqual([]);
});

test("--offline refuses a build that has the network on", async () => {
  const project = await makeProject({ matrix: { defaults: { network: true } } });

  const { code, stdout } = await debfarm(["build", "--offline"], { cwd: project.dir });

  expect(code).toBe(2);
  expect(stdout).toContain("which --offline forbids");
});

test("apt digests an index once, however many questions it is asked", async () => {
  const { project, env } = await startMiniature();
  const digestAfter = async (install: string): Promise<string> => {
    const made = await project([AMD64], { install });
    const [result] = await build(made, [], env);
    expect(await readLog(made, result)).toContain("choosing the build dependencies");
    return exec("find", [env.DEBFARM_CACHE, "-name", "srcpkgcache.bin", "-printf", "%i %T@\n"]);
  };

  const [first, second] = [
    await digestAfter("base-files (>= 0.1)"),
    await digestAfter("base-files (>= 0.2)"),
  ];

  expect(first).not.toBe("");
  expect(second).toBe(first);
});
