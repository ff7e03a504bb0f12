import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { connectEngine } from "../../src/system/engine/connect.js";
import { tempFolder } from "../support/cleanup.js";
import { build, debfarm, plan, readReport, statuses } from "../support/debfarm.js";
import { type FakeBuild, fakeEngine } from "../support/fake-engine.js";
import { makePackages } from "../support/packages.js";
import { until } from "../support/process.js";
import { BOOKWORM, makeProject, TRIXIE } from "../support/project.js";
import { serveSsh } from "../support/transports.js";

const ARM64 = "debian/trixie/arm64";
const absent = () => `unix://${tempFolder()}/absent.sock`;

function on(target: string, engine: string) {
  const [distro, codename, arch] = target.split("/");
  return { distro, codename, arch, engine };
}

function sources(count: number) {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`source${index}`, {}]));
}

test("a target is built over ssh, once the host key is known, while engines that are down fail only theirs", async () => {
  const ssh = await serveSsh(process.env.DOCKER_HOST as string);
  const project = await makeProject({
    matrix: { targets: [on(TRIXIE, ssh.address), on(ARM64, "no-such-context"), BOOKWORM] },
  });
  const options = { cwd: project.dir, env: { ...ssh.env, DOCKER_HOST: absent() } };

  expect(await debfarm(["build", TRIXIE], options)).toMatchObject({
    code: 3,
    stdout: expect.stringMatching(/ssh:\/\/builder.*does not answer.*Host key verification failed/),
  });

  await ssh.trust();
  expect((await debfarm(["build"], options)).code).toBe(3);
  expect((await readReport(project)).builds).toMatchObject([
    { target: TRIXIE, status: "built", strategy: "native", engine: ssh.address },
    { target: ARM64, status: "failed", engine: "no-such-context", error: { kind: "unknown-context" } },
    { target: BOOKWORM, status: "failed", error: { kind: "engine-unreachable" } },
  ]);
  expect(await plan(project, [], options.env)).toMatchObject([
    { action: "reuse", engine: ssh.address },
    { action: "fail", error: { kind: "unknown-context" } },
    { action: "fail", error: { kind: "engine-unreachable" } },
  ]);

  const shell = await debfarm(["shell", TRIXIE, "--", "cat", "-", "message.txt"], {
    ...options,
    input: "say ",
  });
  expect(shell).toMatchObject({ code: 0, stdout: "say hello\n" });

  const doctor = await debfarm(["doctor"], options);
  expect(doctor.code).toBe(3);
  expect(doctor.stdout).toMatch(
    /ok +engine +docker .* at ssh:\/\/builder.*\n.* builds debian\/trixie\/amd64\n/,
  );
  expect(doctor.stdout).toMatch(/problem +engine .*no-such-context/);
});

test("a hundred calls at once take a few ssh logins, where sshd would drop most of a hundred", async () => {
  const ssh = await serveSsh(process.env.DOCKER_HOST as string);
  await ssh.trust();
  const engine = await connectEngine({ cache: tempFolder(), env: ssh.env, endpoint: ssh.address });
  const images = await Promise.all(
    Array.from({ length: 100 }, (_, n) => engine.findImage(`debfarm/none:${n}`)),
  );
  engine.close();
  expect(images).toEqual(Array(100).fill(undefined));
  expect(ssh.log().match(/Accepted publickey/g)?.length).toBeLessThan(30);
});

test("each engine runs its own architecture natively, and as many builds as its own cores bear", async () => {
  let release = (): void => {};
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const small = await fakeEngine({ arch: "amd64", cpus: 1, onBuild: () => released });
  const large = await fakeEngine({ arch: "arm64", cpus: 6, onBuild: () => released });
  const project = await makePackages(sources(7), { targets: [TRIXIE, on(ARM64, large.address)] });
  const env = { DOCKER_HOST: small.address };
  const running = build(project, [], env);

  await Promise.race([running, until(() => small.builds.length >= 1 && large.builds.length >= 6)]);
  await sleep(1000);
  expect([small.builds.length, large.builds.length]).toEqual([1, 6]);
  release();

  const builds = await running;
  expect(new Set(builds.map(({ status, strategy }) => `${status} ${strategy}`))).toEqual(
    new Set(["built native"]),
  );
  expect([small.builds.length, large.builds.length]).toEqual([7, 7]);

  const asked = small.requests.length + large.requests.length;
  expect(new Set((await build(project, [], env)).map(({ status }) => status))).toEqual(new Set(["reused"]));
  expect(small.requests.length + large.requests.length).toBe(asked);
});

test("an engine that falls silent fails its queued builds too, and holds up no other engine", async () => {
  const onBuild = (_: FakeBuild) => {
    silent.freeze();
    return new Promise(() => {});
  };
  const silent = await fakeEngine({ arch: "arm64", cpus: 1, onBuild });
  const sound = await fakeEngine({ arch: "amd64", cpus: 1 });
  const project = await makePackages(sources(3), {
    targets: [on(ARM64, silent.address), on(TRIXIE, sound.address)],
  });

  const { code } = await debfarm(["build"], { cwd: project.dir, env: { DEBFARM_ENGINE_TIMEOUT: "3" } });

  expect(code).toBe(3);
  const lost = {
    kind: "engine-lost",
    message: `the engine at ${silent.address} stopped answering: no reply for 3 s`,
  };
  for (const result of (await readReport(project)).builds)
    expect(result).toMatchObject(
      result.target === ARM64 ? { status: "failed", error: lost } : { status: "built" },
    );
  expect(sound.builds).toHaveLength(3);
});

test("a source of Architecture: all packages goes to the target that its engine runs natively", async () => {
  const { address } = await fakeEngine({ arch: "arm64", cpus: 1 });
  const project = await makeProject({
    architecture: "all",
    matrix: { targets: [TRIXIE, ARM64], defaults: { engine: address } },
  });
  expect(statuses(await build(project, [], { DOCKER_HOST: absent() }))).toEqual({ [ARM64]: "built" });
});

test("prune looks at every engine of the matrix, and names one that is down", async () => {
  const { address, requests } = await fakeEngine({ arch: "arm64", cpus: 1 });
  const down = absent();
  const project = await makeProject({ matrix: { targets: [on(TRIXIE, down), on(ARM64, address)] } });
  const env = { DEBFARM_CACHE: tempFolder(), DOCKER_HOST: absent() };

  const { code, stdout, stderr } = await debfarm(["prune"], { cwd: project.dir, env });

  expect(code).toBe(3);
  expect(stdout).toContain(`Engine: ${address}`);
  expect(requests).toContainEqual(expect.stringMatching(/^\/images\/json/));
  expect(stderr).toContain(down);
  expect(stderr).not.toContain(env.DOCKER_HOST);
});
