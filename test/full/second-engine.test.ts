import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { CHECKOUT } from "../support/bundle.js";
import { tempFolder } from "../support/cleanup.js";
import { artifact, build, debfarm, readReport, startDebfarm, statuses } from "../support/debfarm.js";
import { docker } from "../support/docker.js";
import { AMD64, startMiniature } from "../support/miniature.js";
import { openingTest } from "../support/opening-test.js";
import { type OwnEngine, seed, startDocker } from "../support/own-engines.js";
import { BOOKWORM, makeProject, type Project, TRIXIE } from "../support/project.js";
import { serveSsh, serveTls } from "../support/transports.js";

describe("a second engine", () => {
  let second: OwnEngine;
  let example: Project;
  let local: string[];
  const onSecond = (...args: string[]) => docker(["--host", second.address, ...args]);
  const checksums = ([{ artifacts }]: BuildResult[]) =>
    artifacts.filter(({ path }) => path.endsWith(".deb")).map(({ path, sha256 }) => `${path} ${sha256}`);

  beforeAll(async () => {
    second = await startDocker();
    example = await makeProject({
      fixture: join(CHECKOUT, "examples/hello"),
      matrix: { defaults: { ccache: false } },
    });
    local = checksums(await build(example, ["--rebuild"]));
    expect(local).not.toEqual([]);
  });

  /** With no usual engine, nothing can have been built anywhere else. */
  async function expectSameBytes(engine: string, env: NodeJS.ProcessEnv = {}) {
    await example.setMatrix({ defaults: { engine, ccache: false } });
    const builds = await build(example, ["--rebuild"], {
      ...env,
      DOCKER_HOST: `unix://${tempFolder()}/absent.sock`,
    });
    expect(builds).toMatchObject([{ status: "built", engine }]);
    expect(checksums(builds)).toEqual(local);
  }

  openingTest(
    "is refused over ssh while its host key is unknown, then makes an image and the same bytes",
    async () => {
      const ssh = await serveSsh(second.address);
      await example.setMatrix({ defaults: { engine: ssh.address } });
      const refused = await debfarm(["build", "--rebuild"], { cwd: example.dir, env: ssh.env });
      expect(refused).toMatchObject({
        code: 3,
        stdout: expect.stringContaining("Host key verification failed"),
      });
      expect(await onSecond("images", "--quiet")).toBe("");

      await ssh.trust();
      await seed(second);
      await expectSameBytes(ssh.address, ssh.env);
      expect(await onSecond("images")).toMatch(/debfarm\/(?!toolchain)/);
    },
  );

  test("gives the same bytes over its socket", () => expectSameBytes(second.address));

  test("gives the same bytes over TLS, from Docker's variables and from a context", async () => {
    const { address, certificates } = await serveTls(second.address);
    await expectSameBytes(address, { DOCKER_TLS_VERIFY: "1", DOCKER_CERT_PATH: certificates });

    const env = { DOCKER_CONFIG: tempFolder(), DOCKER_HOST: undefined };
    const files = ["ca", "cert", "key"].map((name) => `${name}=${certificates}/${name}.pem`);
    await docker(["context", "create", "rack", "--docker", [`host=${address}`, ...files].join(",")], { env });
    await expectSameBytes("rack", env);
  });

  test.each([
    ["dies", "SIGKILL", /stopped answering: (it closed the connection|nothing listens there)/],
    ["stops answering", "SIGSTOP", /stopped answering: no reply for 15 s/],
  ] as const)(
    "that %s mid-build fails only its target, and the next run needs no cleaning",
    async (_, signal, cause) => {
      const targets = [BOOKWORM, { codename: "trixie", arch: "amd64", engine: second.address }];
      const project = await makeProject({ matrix: { targets } });
      const [, earlier] = await build(project);
      const bytes = await readFile(artifact(project, earlier));
      const script = "if grep -q trixie /etc/os-release; then echo asleep-$((1 + 1)); sleep 3600; fi\n";
      await project.write({ "build.sh": script });

      const env = { DEBFARM_ENGINE_TIMEOUT: "15" };
      const running = await startDebfarm(["build"], { cwd: project.dir, env });
      await running.waitFor("asleep-2");
      second.daemon.child.kill(signal);
      const { code } = await running.done;
      if (signal === "SIGSTOP") second.daemon.child.kill("SIGCONT");
      else await second.restart();

      expect(code).toBe(3);
      expect((await readReport(project)).builds).toMatchObject([
        { status: "built" },
        { status: "failed", error: { kind: "engine-lost", message: expect.stringMatching(cause) } },
      ]);
      expect(await readFile(artifact(project, earlier))).toEqual(bytes);

      await project.write({ "build.sh": "true\n" });
      expect(statuses(await build(project))).toEqual({ [BOOKWORM]: "built", [TRIXIE]: "built" });
      expect(await onSecond("ps", "--all", "--quiet")).toBe("");
    },
  );
});

test("an engine is pruned with the project that names it", async () => {
  const { address } = await startDocker();
  const miniature = await startMiniature();
  const project = await miniature.project([AMD64], { engine: address });
  await build(project, [], miniature.env);
  const listed = () =>
    Promise.all(["image", "volume"].map((kind) => docker(["--host", address, kind, "ls", "--quiet"])));
  expect(await listed()).not.toContain("");

  const env = { DEBFARM_CACHE: tempFolder(), DOCKER_HOST: `unix://${tempFolder()}/absent.sock` };
  expect((await debfarm(["prune", "--all"], { cwd: project.dir, env })).code).toBe(0);

  expect(await listed()).toEqual(["", ""]);
});
