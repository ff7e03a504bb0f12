import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, plan, readReport } from "../support/debfarm.js";
import { docker, imageTags } from "../support/docker.js";
import { emptyMachine } from "../support/empty-machine.js";
import { useChain } from "../support/image-chain.js";
import { makeProject } from "../support/project.js";
import { type Registry, startRegistry } from "../support/registry.js";
import { dockerConfig, WRITER } from "../support/registry-auth.js";
import { seen, spoil, startFront } from "../support/registry-front.js";

let registry: Registry;
let empty: Awaited<ReturnType<typeof emptyMachine>>;

beforeAll(async () => {
  [registry, empty] = await Promise.all([startRegistry({ auth: "token" }), emptyMachine()]);
});

test("an empty engine and cache get a result without building, and a tampered blob is refused", async () => {
  // Claims to have every image, as pushing real ones takes a minute; test/full/ does that.
  const front = await startFront(
    registry,
    spoil(/manifests\/image-/, (response) => response.end("{}")),
  );
  const login = dockerConfig(front.host, WRITER);
  const name = `${front.host}/team/results`;
  // No two builds give the same bytes, so equal bytes prove that nothing was built.
  const script = 'cat /proc/sys/kernel/random/uuid > "$OUT/run"';
  const project = await makeProject({ script, matrix: { "shared-cache": name } });
  // The empty cache will read the archive as it is now, and the tests' own may be a day behind.
  const [first] = await build(project, ["--refresh"], login);
  expect(first.status).toBe("built");
  await project.write({ debs: null });

  const colleague = { ...empty.env, ...login };
  const images = async () => (await docker(["images", "--all", "--quiet"], empty)).split("\n").sort();
  const imagesBefore = await images();
  expect(await plan(project, [], colleague)).toMatchObject([
    { action: "reuse", reasons: ["the shared cache has it"] },
  ]);
  const [taken] = await build(project, [], colleague);
  expect(taken).toMatchObject({ status: "reused", sharedCache: { name, gave: "result" } });
  expect(taken.artifacts).toEqual(first.artifacts);
  const run = await debFile(artifact(project, taken), "usr/share/tiny/run");
  expect(await images(), "no image was made").toEqual(imagesBefore);

  front.requests = [];
  expect(await build(project, [], colleague)).toMatchObject([{ status: "reused" }]);
  expect(seen(front)).toEqual([]);

  await rm(join(empty.env.DEBFARM_CACHE, "v1/results"), { recursive: true });
  const [, blob] = /GET \S+team\/results\/blobs\/sha256:(\w+)/.exec(registry.log()) ?? [];
  const stored = await readFile(registry.blobFile(blob), "latin1");
  await writeFile(registry.blobFile(blob), stored.replace("Source: tiny", "Source: evil"), "latin1");
  const env = { ...login, DEBFARM_CACHE: empty.env.DEBFARM_CACHE };
  const { code, stdout, stderr } = await debfarm(["build"], { cwd: project.dir, env });
  expect([code, stdout + stderr]).toEqual([
    0,
    expect.stringMatching(`refusing .*${blob} .* does not match its digest`),
  ]);
  expect(stdout + stderr).not.toContain("correct-horse");
  const [rebuilt] = (await readReport(project)).builds;
  expect(rebuilt.status).toBe("built");
  expect(await debFile(artifact(project, rebuilt), "usr/share/tiny/run")).not.toBe(run);

  await rm(join(empty.env.DEBFARM_CACHE, "v1/results"), { recursive: true });
  expect(await build(project, [], colleague)).toMatchObject([
    { status: "reused", artifacts: rebuilt.artifacts },
  ]);
});

describe("images", () => {
  const namesOn = async (env?: NodeJS.ProcessEnv) =>
    docker(["images", "--digests", "--format", "{{.Repository}}"], { env });

  afterAll(async () => {
    const tags = await imageTags("debfarm/test-chain");
    if (tags.length > 0) await docker(["rmi", ...tags]);
  });

  test("come from it, carry what is made on them, and serve no run that does not name it", async () => {
    const options = { sharedCache: `${registry.host}/team/images` };
    const said = (deeds: string) => [`shared cache ${options.sharedCache}: ${deeds}`];
    const [base, colleague] = [tempFolder(), { ...empty.env, ...registry.env }];
    const first = await useChain(registry.env, [base, "deps"], options);
    expect(first.notices).toEqual(said("added 2 images"));

    expect(await useChain(colleague, [base, "deps"], options)).toEqual({
      made: first.made,
      notices: said("took 1 image"),
    });
    const other = await useChain(colleague, [base, "other deps"], options);
    expect(other).toEqual({
      made: [first.made[0], expect.any(String)],
      notices: said("took 1 image; added 1 image"),
    });
    expect(await useChain(colleague, [base, "other deps"], { ...options, offline: true })).toEqual({
      made: other.made,
      notices: [],
    });
    for (const env of [undefined, empty.env]) expect(await namesOn(env)).not.toContain(options.sharedCache);

    const own = await useChain(colleague, [base, "other deps"], {});
    expect(own.made.filter((line) => other.made.includes(line))).toEqual([]);
  });

  test("with a tampered layer are refused, and made here", async () => {
    const front = await startFront(registry);
    const [login, base] = [dockerConfig(front.host, WRITER), tempFolder()];
    const options = { sharedCache: `${front.host}/team/tampered` };
    const first = await useChain(login, [base], options);
    for (const line of seen(front, /^PUT .*blobs/)) {
      const file = registry.blobFile(line.slice(-64));
      const bytes = await readFile(file);
      // A byte of gzip's header that nothing but the digest covers.
      if (bytes[0] === 0x1f && bytes.length < 10_000) await writeFile(file, bytes.fill(1, 4, 5));
    }
    const second = await useChain({ ...empty.env, ...login }, [base], options);
    expect(second.notices).toEqual([
      expect.stringMatching(/^going on without shared images.*(verification failed|digest)/),
    ]);
    expect(second.made).not.toEqual(first.made);
  });
});
