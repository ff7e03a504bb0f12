import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { layoutOf } from "../../src/system/engine/private/layout.js";
import { privateEngine, stopPrivateEngine } from "../../src/system/engine/private-engine.js";
import { startAptRepo } from "../support/apt-repo.js";
import { CHECKOUT } from "../support/bundle.js";
import { onCleanup, tempFolder } from "../support/cleanup.js";
import { debFile, sha256 } from "../support/deb.js";
import { artifact, build, debfarm, plan, readReport } from "../support/debfarm.js";
import { baseImage, docker } from "../support/docker.js";
import { dropFromCache, lock, lockedSum, newLibrary, replaceAll } from "../support/lock.js";
import {
  hashOf,
  integrityOf,
  onlyNpmrc,
  onlyPipIndex,
  serveIndex,
  tarball,
  wheel,
} from "../support/package-index.js";
import { makePackages } from "../support/packages.js";
import { binaryStanza, changelog } from "../support/packaging.js";
import { exec } from "../support/process.js";
import { makeProject, type Project, TRIXIE } from "../support/project.js";
import { startRegistry } from "../support/registry.js";

const ARM = "debian/trixie/arm64";

/** An empty cache. Every request that is made with it goes to a server that has nothing. */
async function cutOff() {
  const trap = await serveIndex({});
  const proxies = { http_proxy: trap.url, https_proxy: trap.url, no_proxy: "", NO_PROXY: "" };
  return { env: { DEBFARM_CACHE: tempFolder(), ...proxies }, requests: trap.requests };
}

/** The same, with an empty engine. */
async function bareMachine() {
  const { env, requests } = await cutOff();
  const cache = env.DEBFARM_CACHE;
  onCleanup(() => stopPrivateEngine(cache));
  (await privateEngine({ cache, env: process.env }))?.agent.destroy();
  const DOCKER_HOST = `unix://${layoutOf(cache).socket}`;
  expect(await docker(["images", "--quiet"], { env: { DOCKER_HOST } })).toBe("");
  return { env: { ...env, DOCKER_HOST }, requests };
}

/** Takes the tags of an export's images off the engine, so that only the export can bring them back. */
async function forgetImages(file: string) {
  const { images } = JSON.parse(await exec("tar", ["-xOf", file, "debfarm-export/index.json"]));
  for (const { tag, savedAs } of images) await docker(["rmi", "--no-prune", tag, savedAs]);
}

async function failureOf(project: Project, args: string[] = [], env?: NodeJS.ProcessEnv) {
  const { code } = await debfarm(["build", "--locked", ...args], { cwd: project.dir, env });
  expect(code).not.toBe(0);
  return (await readReport(project)).builds.find(({ error }) => error)?.error;
}

test("an export carries fetched files and the image of a template's own steps", async () => {
  const [data, npm] = [Buffer.from(tempFolder()), await tarball("package", { "index.js": tempFolder() })];
  const server = await serveIndex({ "data.bin": data, "left.tgz": npm });
  const left = { version: "1.0.0", resolved: `${server.url}/left.tgz`, integrity: integrityOf(npm) };
  const fetch = {
    npm: "package-lock.json",
    files: [{ url: `${server.url}/data.bin`, sha256: hashOf(data) }],
  };
  const project = await makeProject({
    script: `cp /etc/made data.bin "$OUT"
find /build/in/fetch/npm -type f -path '*content*' -exec cat {} + >"$OUT/npm"`,
    files: {
      "package-lock.json": JSON.stringify({ lockfileVersion: 3, packages: { "node_modules/left": left } }),
      "Dockerfile.hbs": "{{> base}}\n{{> toolchain}}\n{{> deps}}\nRUN date +%N >/etc/made\n",
    },
    matrix: { defaults: { fetch, dockerfile: "Dockerfile.hbs", snapshots: "none" } },
  });
  await lock(project, [], await onlyNpmrc(""));
  const original = await lockedSum(project);

  const file = join(tempFolder(), "inputs.tar");
  expect(await lock(project, ["--export", file])).toContain("and 1 image");
  await project.write({ "matrix.lock": null, debs: null });
  await forgetImages(file);
  const { env, requests } = await cutOff();
  const served = [...server.requests];
  await lock(project, ["--import", file], env);
  expect(await lockedSum(project, ["--offline"], env)).toBe(original);
  expect(requests).toEqual([]);
  expect(server.requests).toEqual(served);
});

test("the original bytes come back after the repository has changed, and on an empty engine from the export alone", async () => {
  const repo = await startAptRepo([newLibrary("moving")]);
  const project = await makeProject({
    buildDepends: "moving",
    script: 'cp /usr/share/moving/id "$OUT"; echo "int main;" | gcc -x c - -o "$OUT/program"',
    matrix: { defaults: { repos: [repo.entry], snapshots: "none" } },
  });
  await lock(project);
  const original = await lockedSum(project);
  await replaceAll(repo, newLibrary("moving", "2.0"));
  expect(await lockedSum(project)).toBe(original);

  const file = join(tempFolder(), "inputs.tar");
  expect(await lock(project, ["--export", file])).not.toContain("image");
  repo.stop();
  const { env, requests } = await bareMachine();
  expect(await failureOf(project, ["--offline"], env)).toMatchObject({
    hint: expect.stringContaining("--import"),
  });
  await project.write({ "matrix.lock": null, debs: null });
  await lock(project, ["--import", file], env);
  expect(await lockedSum(project, ["--offline"], env)).toBe(original);
  expect(requests).toEqual([]);
});

test("a pulled image is held to its digest, and travels in an export", async () => {
  await build(await makeProject());
  const registry = await startRegistry();
  const pushMarked = async (mark: string) => {
    const container = await docker([
      "create",
      await baseImage(TRIXIE),
      "sh",
      "-c",
      `echo ${mark} >/etc/origin`,
    ]);
    await docker(["start", "--attach", container]);
    const id = await docker(["commit", container]);
    await docker(["rm", container]);
    return registry.push(id, "team/debian:trixie");
  };
  const image = await pushMarked("first");
  const project = await makeProject({
    files: { "Dockerfile.hbs": "{{> base}}\n" },
    matrix: { defaults: { image, dockerfile: "Dockerfile.hbs", snapshots: "none" } },
  });
  const origin = async (args: string[], env?: NodeJS.ProcessEnv) => {
    const words = ["shell", ...args, TRIXIE, "--", "cat", "/etc/origin"];
    const { stdout, stderr } = await debfarm(words, { cwd: project.dir, env });
    return stdout || stderr;
  };
  await lock(project);
  const text = await project.read("matrix.lock");
  expect(text).toMatch(/"digest": "sha256:[0-9a-f]{64}"/);
  expect(text).toContain('{"name": "dpkg", "version": ');
  expect(text).not.toContain(registry.host);

  await pushMarked("second");
  const fresh = { DEBFARM_CACHE: tempFolder() };
  expect(await origin(["--locked"], fresh)).toBe("first\n");
  const file = join(tempFolder(), "inputs.tar");
  await lock(project, ["--export", file]);
  expect(await lock(project)).toMatch(/the image sha256:\w+ -> sha256:/);
  expect(await origin(["--locked"])).toBe("second\n");

  await forgetImages(file);
  const { env } = await cutOff();
  expect(await lock(project, ["--import", file], env)).toContain("is not the lock file that");
  await project.write({ "matrix.lock": text });
  const log = registry.log();
  expect(await origin(["--locked", "--offline"], env)).toBe("first\n");
  expect(registry.log().slice(log.length)).toBe("");
});

test("a template's own steps that install something else than when they were locked are refused", async () => {
  const repo = await startAptRepo([newLibrary("tool"), newLibrary("tool", "2.0")]);
  const template = "{{> base}}\n{{> toolchain}}\n{{> deps}}\nCOPY tool.deb /\nRUN dpkg -i /tool.deb\n";
  const deb = (version: string) => readFile(join(repo.folder, `pool/tool_${version}_all.deb`));
  const project = await makeProject({
    files: { "Dockerfile.hbs": template, "tool.deb": await deb("1.0") },
    matrix: { defaults: { dockerfile: "Dockerfile.hbs", snapshots: "none" } },
  });
  await lock(project);

  await project.write({ "tool.deb": await deb("2.0") });

  expect((await failureOf(project))?.message).toContain("now has tool:all 2.0 in place of tool:all 1.0");
});

test("a package of the same matrix follows its source, and what it needs is locked", async () => {
  const repo = await startAptRepo([newLibrary("runtime"), newLibrary("other")]);
  const stanza = (depends: string) => `${binaryStanza("lib", "any").trim()}\nDepends: ${depends}`;
  const project = await makePackages(
    {
      app: { buildDepends: "lib", script: 'cp /usr/share/lib/message.txt /usr/share/runtime/id "$OUT"' },
      lib: { binaries: stanza("runtime") },
    },
    { defaults: { repos: [repo.entry], snapshots: "none" } },
  );
  await lock(project);
  const text = await project.read("matrix.lock");
  expect(text).toContain('{"name": "lib", "arch": "amd64", "from": "built", "needs": ["runtime"]}');
  expect(text.match(/"name": "dpkg"/g), "the two share a base").toHaveLength(1);
  expect(await plan(project, ["--locked"])).toMatchObject([{ action: "reuse" }, { action: "build" }]);

  await repo.publish(newLibrary("runtime", "2.0"));
  await project.write({ "lib/message.txt": "new\n", "lib/debian/changelog": changelog("lib", "1.1") });
  const [, app] = await build(project, ["--locked"]);
  expect(await debFile(artifact(project, app), "usr/share/app/message.txt")).toBe("new\n");
  expect(await debFile(artifact(project, app), "usr/share/app/id")).toMatch(/^1.0 /);

  const control = await project.read("lib/debian/control");
  for (const [depends, message] of [
    ["runtime, other", "the Depends field of lib now has other"],
    ["runtime (>= 2)", "lib now needs runtime (>= 2), and would get 1.0"],
  ]) {
    await project.write({ "lib/debian/control": control.replace("Depends: runtime", `Depends: ${depends}`) });
    expect((await failureOf(project))?.message).toContain(message);
  }
});

test("one lock serves accelerated and emulated builds, and selectors update only their targets", async () => {
  const repo = await startAptRepo([newLibrary("moving")]);
  const defaults = { snapshots: "none" };
  const moving = { codename: "trixie", arch: "amd64", repos: [repo.entry], install: ["moving"] };
  const project = await makeProject({ matrix: { targets: [moving, ARM], defaults } });
  await lock(project);
  const read = async () => JSON.parse(await project.read("matrix.lock"));
  const first = await read();
  expect(first.targets[ARM].tiny.sections[0].helpers.amd64.packages).toContainEqual(
    expect.objectContaining({ name: "coreutils", arch: "amd64" }),
  );

  await repo.publish(newLibrary("moving", "2.0"));
  expect(await lock(project, ["arm64", "--foreign", "qemu"])).toContain("is unchanged");

  const [unlocked] = await build(project, ["arm64"], { CCACHE_DISABLE: "1" });
  expect(await plan(project, ["arm64", "--locked"]), "the very same inputs").toMatchObject([
    { action: "reuse", strategy: "accelerated" },
  ]);
  const original = await sha256(artifact(project, unlocked));
  expect(await lockedSum(project, ["arm64"])).toBe(original);
  expect((await readReport(project)).builds[0].acceleration?.swapped).toEqual(unlocked.acceleration?.swapped);
  expect(await lockedSum(project, ["arm64", "--foreign", "qemu"])).toBe(original);
  const errorWith = async (foreign: string) =>
    (await plan(project, ["arm64", "--locked", "--foreign", foreign]))[0].error?.message;
  expect(await errorWith("cross")).toContain("the strategy now has cross from amd64");

  // As an arm64 engine writes it.
  const { accelerated: _, ...native } = first.targets[ARM].tiny;
  native.sections = native.sections.map(({ helpers: _, ...section }) => section);
  await project.write({ "matrix.lock": JSON.stringify({ format: 1, targets: { [ARM]: { tiny: native } } }) });
  expect(await plan(project, ["arm64", "--locked"])).toMatchObject([{ action: "build", strategy: "qemu" }]);
  expect(await errorWith("accelerated")).toContain("no native helpers for an amd64 engine");

  await project.setMatrix({ targets: [moving], defaults });
  expect(await lock(project)).toContain(`removed tiny for ${ARM}`);
});

test("pip's locked files are taken again by their hashes, whatever the index has now", async () => {
  const backend = await readFile(join(CHECKOUT, "test/fixtures/fetch/backend.py"), "utf8");
  const nonce = `# ${tempFolder()}\n`;
  const index = await serveIndex({
    ...wheel("top", "1.0", { "top.py": nonce }),
    ...wheel("backend", "1.0", { "backend.py": backend + nonce }),
    ...wheel("asked_for", "1.0", { "asked_for.py": `ANSWER = 42\n${nonce}` }),
    "compiled-1.0.tar.gz": await tarball("compiled-1.0", {
      "pyproject.toml": `[build-system]\nrequires = ["backend"]\nbuild-backend = "backend"\n${nonce}`,
      "answer.c": "int answer(void) { return ANSWER; }\n",
    }),
  });
  const sums = Object.values(index.files).map(hashOf);
  const env = onlyPipIndex(index.url);
  const project = await makeProject({
    buildDepends: "python3-venv",
    script: 'ls /build/in/fetch/pip >"$OUT/files"',
    files: { "requirements.txt": "top\ncompiled\n" },
    matrix: { defaults: { fetch: { pip: "requirements.txt" }, snapshots: "none" } },
  });
  await lock(project, [], env);
  const names = Object.keys(index.files).sort();

  Object.assign(index.files, wheel("top", "2.0", {}), wheel("backend", "2.0", { "backend.py": "1 / 0" }));
  for (const sum of sums) await dropFromCache(sum);
  const [result] = await build(project, ["--locked"], env);
  expect((await debFile(artifact(project, result), "usr/share/tiny/files")).trim().split("\n")).toEqual(
    names,
  );

  Object.assign(index.files, wheel("top", "1.0", { "top.py": "other" }));
  await dropFromCache(sums[0]);
  expect(await failureOf(project, [], env)).toMatchObject({
    kind: "locked-missing",
    message: expect.stringContaining("top-1.0-py3-none-any.whl"),
  });
  await project.write({ "requirements.txt": "top>=2\ncompiled\n" });
  expect((await failureOf(project, [], env))?.message).toContain("fetch.pip now has top>=2 in place of top");
});
