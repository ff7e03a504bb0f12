import { randomUUID } from "node:crypto";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { loadMatrix, run } from "../../src/index.js";
import { cacheFolder, cachePath } from "../../src/system/cache/cache.js";
import { CHECKOUT } from "../support/bundle.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, plan, readLog, readReport } from "../support/debfarm.js";
import { hashOf, onlyPipIndex, serveIndex, tarball, wheel } from "../support/package-index.js";
import { makeProject, type Project, type ProjectOptions } from "../support/project.js";

const PASSWORD = "s3cret-of-the-index";
const INSTALL =
  "python3 $(echo /usr/share/python-wheels/pip-*.whl)/pip install --no-compile --target out/lib -r requirements.txt";

function pipProject(files: ProjectOptions["files"], script?: string) {
  const matrix = { defaults: { fetch: { pip: "requirements.txt" } } };
  return makeProject({ buildDepends: "python3-venv", matrix, files, script });
}

async function failureOf(project: Project, env?: NodeJS.ProcessEnv, code = 1) {
  const outcome = await debfarm(["build"], { cwd: project.dir, env });
  expect(outcome.code, outcome.stdout + outcome.stderr).toBe(code);
  const [{ error, attempts }] = (await readReport(project)).builds;
  expect(attempts).toBe(1);
  return error;
}

test("pip installs wheels and compiles a source distribution offline, from a private index", async () => {
  const backend = await readFile(join(CHECKOUT, "test/fixtures/fetch/backend.py"), "utf8");
  const files = {
    ...wheel("top", "1.0", { "top.py": "" }, ["below"]),
    ...wheel("below", "1.0", { "below.py": "VERSION = 1\n" }),
    ...wheel("below", "2.0", { "below.py": "VERSION = 2\n" }),
    ...wheel("backend", "1.0", { "backend.py": backend }),
    ...wheel("asked_for", "1.0", { "asked_for.py": "ANSWER = 42\n" }),
    "compiled-1.0.tar.gz": await tarball("compiled-1.0", {
      "pyproject.toml": '[build-system]\nrequires = ["backend"]\nbuild-backend = "backend"\n',
      "answer.c": "int answer(void) { return ANSWER; }\n",
    }),
  };
  const index = await serveIndex(files, { authorization: `Basic ${btoa(`me:${PASSWORD}`)}` });
  const env = onlyPipIndex(index.url.replace("//", `//me:${PASSWORD}@`));
  const project = await pipProject(
    {
      "requirements.txt": Buffer.from("\uFEFF-r more/base.txt\r\ncompiled\r\n", "utf16le"),
      "more/base.txt": "-c pins.txt\ntop\n",
      "more/pins.txt": "below<2\n",
    },
    `${INSTALL}
     python3 -c 'import ctypes; print(ctypes.CDLL("out/lib/answer.so").answer())' >out/answer
     { env; find /build/in -type f -exec cat {} +; } >out/seen`,
  );

  expect(await plan(project, [], env)).toMatchObject([{ action: "build" }]);
  expect(index.requests).toEqual([]);

  const [result] = await build(project, [], env);
  const deb = artifact(project, result);
  expect(await debFile(deb, "usr/share/tiny/answer")).toBe("42\n");
  expect(await debFile(deb, "usr/share/tiny/lib/below.py")).toBe("VERSION = 1\n");
  expect(result.seconds.fetch).toBeDefined();
  expect(result.fetched?.map(({ name, version }) => `${name} ${version}`)).toEqual(
    ["asked-for", "backend", "below", "compiled", "top"].map((name) => `${name} 1.0`),
  );
  for (const { file = "", sha256 } of result.fetched ?? []) expect(sha256).toBe(hashOf(index.files[file]));
  const told = [
    await readLog(project, result),
    await project.read("debs/report.json"),
    await debFile(deb, "usr/share/tiny/seen"),
  ];
  expect(told.filter((text) => text.includes(PASSWORD))).toEqual([]);

  index.requests.length = 0;
  await project.write({ "debs/debian": null });
  expect(await build(project, [], env)).toMatchObject([{ status: "reused", fetched: result.fetched }]);
  await project.write({ "message.txt": "changed\n" });
  expect(await plan(project, ["--offline"], env)).toMatchObject([{ reasons: ["message.txt changed"] }]);
  expect(index.requests).toEqual([]);
});

test("a wheel that does not have its listed hash is refused", async () => {
  const files = wheel("top", "1.0", { "top.py": "" });
  const index = await serveIndex(files);
  const wrong = "0".repeat(64);
  const project = await pipProject({
    "requirements.txt": `# Pinned.\ntop==1.0 \\\n  --hash=sha256:${wrong}\n`,
  });
  expect(await failureOf(project, onlyPipIndex(index.url))).toMatchObject({
    kind: "wrong-hash",
    phase: "fetch",
    message: `top==1.0 has the hash ${hashOf(Object.values(files)[0])}, not sha256 ${wrong}`,
    place: { file: project.path("requirements.txt"), line: 2 },
  });
});

test("a missing wheel is named, with the versions that there are", async () => {
  const index = await serveIndex(wheel("top", "1.0", { "top.py": "" }));
  const project = await pipProject({ "requirements.txt": "top==3.0\n" });
  expect(await failureOf(project, onlyPipIndex(index.url))).toMatchObject({
    kind: "missing-wheel",
    message: "the index has no wheel or source distribution of top==3.0 that fits debian/trixie/amd64",
    hint: "Versions that fit: 1.0.",
    place: { file: project.path("requirements.txt"), line: 1 },
  });
});

test("an environment without pip says what to add", async () => {
  const index = await serveIndex({});
  const matrix = { defaults: { fetch: { pip: "requirements.txt" } } };
  const project = await makeProject({ matrix, files: { "requirements.txt": "top\n" } });
  expect(await failureOf(project, onlyPipIndex(index.url), 2)).toMatchObject({
    kind: "no-pip",
    hint: expect.stringContaining("python3-venv"),
  });
});

test("a fetched file is in the tree for the build and the shell, even after damage to the cache", async () => {
  const content = Buffer.from(randomUUID());
  const { url, requests } = await serveIndex({ data: content });
  const file = { url: `${url}/data`, sha256: hashOf(content), path: "third party/data.txt" };
  const project = await makeProject({
    script: 'cp "third party/data.txt" "$OUT"',
    matrix: { defaults: { fetch: { files: [file] } } },
  });
  const shell = await debfarm(["shell", "trixie", "--", "cat", file.path], { cwd: project.dir });
  expect(shell.stdout, shell.stderr).toBe(content.toString());

  await writeFile(cachePath(cacheFolder(), "pool", file.sha256), "damaged");
  const [result] = await build(project);
  expect(await debFile(artifact(project, result), "usr/share/tiny/data.txt")).toBe(content.toString());
  expect(result.fetched).toEqual([{ kind: "file", name: file.path, sha256: file.sha256 }]);
  expect(requests).toEqual(["/data", "/data"]);

  await project.setMatrix({ defaults: { fetch: { files: [{ ...file, sha256: "a".repeat(64) }] } } });
  expect(await failureOf(project)).toMatchObject({
    kind: "wrong-hash",
    message: expect.stringContaining(`its sha256 is ${file.sha256}`),
  });
});

test("pip runs in a venv, and an editable project gets what its back end needs for that", async () => {
  const backend = `import os, sys, zipfile
def get_requires_for_build_editable(settings=None):
    return ["for_editing"]
def build_wheel(folder, *_, **__):
    assert sys.prefix != sys.base_prefix or "PIP_NO_INDEX" in os.environ, "pip runs outside a venv"
    with zipfile.ZipFile(folder + "/own-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("own-1.dist-info/METADATA", "Metadata-Version: 2.1\\nName: own\\nVersion: 1\\n")
        wheel.writestr("own-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n")
        wheel.writestr("own-1.dist-info/RECORD", "")
    return "own-1-py3-none-any.whl"
build_editable = build_wheel
`;
  const index = await serveIndex(wheel("for_editing", "1.0", { "for_editing.py": "" }));
  const files = {
    "requirements.txt": "-e ./own\n",
    "own/pyproject.toml": '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n',
    "own/backend.py": backend,
  };

  const [{ fetched }] = await build(await pipProject(files, INSTALL), [], onlyPipIndex(index.url));

  expect(fetched.map(({ file }) => file)).toEqual(["for_editing-1.0-py3-none-any.whl"]);
});

test("the distro's further index for pip, as piwheels is for ARMv6, is asked unless the user names an index", async () => {
  const [usual, further] = [
    await serveIndex({}),
    await serveIndex(wheel("prebuilt", "1.0", { "prebuilt.py": "" })),
  ];
  const project = await pipProject({ "requirements.txt": `prebuilt # ${randomUUID()}\n` }, INSTALL);
  // pip's own default is PyPI, which this file of the image's replaces.
  const template = `{{> base}}\n{{> toolchain}}\n{{> deps}}\nRUN printf '[global]\\nindex-url = ${usual.url}/simple/\\n' >/etc/pip.conf\n`;
  await project.commit({ "Dockerfile.hbs": template });
  await project.setMatrix({ defaults: { fetch: { pip: "requirements.txt" }, dockerfile: "Dockerfile.hbs" } });
  const matrix = await loadMatrix({ cwd: project.dir });
  matrix.targets[0].release.wheels = `${further.url}/simple`;
  const buildWith = async (env: NodeJS.ProcessEnv) => {
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    return (await (await run(matrix)).done.finally(() => vi.unstubAllEnvs())).report.builds[0].status;
  };

  expect(await buildWith(onlyPipIndex(usual.url))).toBe("failed");
  expect(further.requests).toEqual([]);
  expect(await buildWith({ ...onlyPipIndex(usual.url), PIP_INDEX_URL: undefined })).toBe("built");
});
