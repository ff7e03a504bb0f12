import { DebfarmError } from "../../../base/failure.js";
import type { ConnectOptions } from "../connect.js";
import { privateEngine } from "../private-engine.js";
import { type Candidate, candidates } from "./candidates.js";
import { type Answer, knock, type Silence } from "./ping.js";

const JOIN_GROUP = 'Join the docker group (`sudo usermod -aG docker "$USER"`, then log in again)';

export async function discover(options: ConnectOptions & { env: NodeJS.ProcessEnv }): Promise<Answer> {
  const silent: (Candidate & Silence)[] = [];
  for (const candidate of candidates(options)) {
    const result = await knock(candidate.endpoint, options.env, options.signal);
    if ("agent" in result) return result;
    if (candidate.demanded) throw unreachable(candidate, result);
    silent.push({ ...candidate, ...result });
  }
  const answer = await privateEngine(options);
  if (!answer) throw noEngine(silent);
  return answer;
}

function unreachable({ endpoint, origin }: Candidate, { reason, denied }: Silence): DebfarmError {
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

function noEngine(silent: (Candidate & Silence)[]): DebfarmError {
  const denied = silent.some((attempt) => attempt.denied);
  return new DebfarmError("machine", {
    kind: "no-engine",
    message: "no container engine answers",
    lines: silent.map(({ origin, endpoint, reason }) => `${origin} (${endpoint.url}): ${reason}`),
    hint: `${denied ? JOIN_GROUP : "Start Docker or Podman"}, or run \`debfarm doctor --fix\`.`,
  });
}
