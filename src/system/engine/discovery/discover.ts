import { DebfarmError } from "../../../base/failure.js";
import { privateEngine } from "../private-engine.js";
import { type Candidate, type ConnectOptions, candidates } from "./candidates.js";
import { pingEngine, type Reachable, type Unreachable } from "./ping.js";

const JOIN_GROUP = 'Join the docker group (`sudo usermod -aG docker "$USER"`, then log in again)';

export async function discover(options: ConnectOptions & { env: NodeJS.ProcessEnv }): Promise<Reachable> {
  const failed: (Candidate & Unreachable)[] = [];
  for (const candidate of candidates(options)) {
    const result = await pingEngine(candidate.endpoint, options.env, options.signal);
    if ("agent" in result) return result;
    if (candidate.explicit) throw unreachable(candidate, result);
    failed.push({ ...candidate, ...result });
  }
  const answer = await privateEngine(options);
  if (!answer) throw noEngine(failed);
  return answer;
}

function unreachable({ endpoint, origin }: Candidate, { reason, denied }: Unreachable): DebfarmError {
  const hints = {
    unix: "Start that engine, or choose another.",
    tcp: "Start that engine, or choose another. TLS needs DOCKER_TLS_VERIFY=1 and DOCKER_CERT_PATH, or a context.",
    ssh: "`ssh HOST docker version` must work without asking anything: the host key known, your key in an agent.",
  };
  return new DebfarmError("machine", {
    kind: "engine-unreachable",
    message: `the engine at ${endpoint.url}, from ${origin}, does not answer: ${reason}`,
    hint: denied ? `${JOIN_GROUP}, or choose another engine.` : hints[endpoint.kind],
  });
}

function noEngine(failed: (Candidate & Unreachable)[]): DebfarmError {
  const denied = failed.some((attempt) => attempt.denied);
  return new DebfarmError("machine", {
    kind: "no-engine",
    message: "no container engine answers",
    lines: failed.map(({ origin, endpoint, reason }) => `${origin} (${endpoint.url}): ${reason}`),
    hint: `${denied ? JOIN_GROUP : "Start Docker or Podman"}, or run \`debfarm doctor --fix\`.`,
  });
}
