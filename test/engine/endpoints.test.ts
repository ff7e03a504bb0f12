import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { beforeAll, describe, expect, test } from "vitest";
import { connectEngine } from "../../src/system/engine/connect.js";
import { tempFolder } from "../support/cleanup.js";
import { docker } from "../support/docker.js";
import { never, outcomeOf, streamOf, tinyImage } from "../support/tiny-image.js";
import { listen, makeCertificates, serveSsh, serveTls } from "../support/transports.js";

function open(env: NodeJS.ProcessEnv, endpoint?: string) {
  return connectEngine({
    cache: tempFolder(),
    env: { PATH: process.env.PATH, HOME: tempFolder(), ...env },
    endpoint,
  });
}

/** Sends a file through a container, which needs every kind of request. Returns the engine's address. */
async function roundTrip(env: NodeJS.ProcessEnv, endpoint?: string) {
  const engine = await open(env, endpoint);
  const { output } = await engine.withContainer(
    (await tinyImage(engine)).spec("cat /file"),
    never,
    async (container) => {
      await container.put("/", await streamOf({ file: "there and back" }));
      return outcomeOf(container);
    },
  );
  engine.close();
  expect(output).toBe("there and back");
  return engine.facts.endpoint;
}

const unreachable = (reason: RegExp) => ({
  blame: "machine",
  failures: [{ kind: "engine-unreachable", message: expect.stringMatching(reason) }],
});

test("a DOCKER_HOST that does not answer is an error, and no other engine is tried", async () => {
  const DOCKER_HOST = `unix://${tempFolder()}/absent.sock`;
  await expect(open({ DOCKER_HOST })).rejects.toMatchObject(
    unreachable(/absent\.sock, from DOCKER_HOST.*no such socket/),
  );
});

test("an engine that accepts and says nothing is given up", async () => {
  const DOCKER_HOST = `tcp://127.0.0.1:${await listen(createServer((socket) => socket.resume()))}`;
  await expect(open({ DOCKER_HOST, DEBFARM_ENGINE_TIMEOUT: "0.2" })).rejects.toMatchObject(
    unreachable(/no reply for 0.2 s/),
  );
});

test("the API version is the newest that both sides speak", async () => {
  let offered = "";
  const paths: string[] = [];
  const server = createHttpServer((request, response) => {
    paths.push(request.url as string);
    const info = { ServerVersion: "x", Architecture: "aarch64", NCPU: 1, MemTotal: 1 };
    response.setHeader("Api-Version", offered).end(JSON.stringify(info));
  });
  const env = { DOCKER_HOST: `127.0.0.1:${await listen(server)}` };
  for (offered of ["1.41", "1.52"]) expect((await open(env)).facts.arch).toBe("arm64");
  expect(paths.filter((path) => path.endsWith("/info"))).toEqual(["/v1.41/info", "/v1.47/info"]);
  offered = "1.30";
  await expect(open(env)).rejects.toMatchObject({ failures: [{ kind: "engine-too-old" }] });
});

test("a context of the docker command is found by each way of naming it", async () => {
  const env = { DOCKER_CONFIG: tempFolder(), DOCKER_HOST: undefined };
  const shared = process.env.DOCKER_HOST;
  await docker(["context", "create", "farm", "--docker", `host=${shared}`], { env });
  const found = async (more: NodeJS.ProcessEnv, endpoint?: string) =>
    (await open({ ...env, ...more }, endpoint)).facts.endpoint;
  expect(await found({ DOCKER_CONTEXT: "farm" })).toBe(shared);
  expect(await found({ DOCKER_HOST: `unix://${tempFolder()}/absent.sock` }, "farm")).toBe(shared);
  await expect(found({ DOCKER_CONTEXT: "barn" })).rejects.toMatchObject({
    failures: [{ kind: "unknown-context" }],
  });
  await docker(["context", "use", "farm"], { env });
  expect(await found({})).toBe(shared);
});

describe("TLS", () => {
  let certificates: string;
  let DOCKER_HOST: string;

  beforeAll(async () => {
    ({ address: DOCKER_HOST, certificates } = await serveTls(process.env.DOCKER_HOST as string));
  });

  test("works from Docker's variables", async () => {
    expect(await roundTrip({ DOCKER_HOST, DOCKER_TLS_VERIFY: "1", DOCKER_CERT_PATH: certificates })).toBe(
      DOCKER_HOST,
    );
  });

  test("works from a context", async () => {
    const env = { DOCKER_CONFIG: tempFolder(), DOCKER_HOST: undefined };
    const files = ["ca", "cert", "key"].map((name) => `${name}=${certificates}/${name}.pem`);
    await docker(["context", "create", "secure", "--docker", [`host=${DOCKER_HOST}`, ...files].join(",")], {
      env,
    });
    expect(await roundTrip(env, "secure")).toBe(DOCKER_HOST);
  });

  test("refuses a server that another authority vouches for", async () => {
    const env = { DOCKER_HOST, DOCKER_TLS_VERIFY: "1", DOCKER_CERT_PATH: await makeCertificates() };
    await expect(open(env)).rejects.toMatchObject(unreachable(/certificate/));
  });
});

test("ssh refuses an unknown host key, and then works through the user's own command and configuration", async () => {
  const ssh = await serveSsh(process.env.DOCKER_HOST as string);
  await expect(open(ssh.env, ssh.address)).rejects.toMatchObject(unreachable(/Host key verification failed/));

  await ssh.trust();

  expect(await roundTrip(ssh.env, ssh.address)).toBe(ssh.address);
});
