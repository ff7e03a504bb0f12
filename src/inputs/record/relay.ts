// Joins a build's container to its recorder.
import { STATUS_CODES } from "node:http";
import PQueue from "p-queue";
import { DebfarmError } from "../../base/failure.js";
import type { Reporter } from "../../base/reporter.js";
import { scriptText } from "../../base/scripts.js";
import { packTar, type TarEntry, withFolders } from "../../base/tar.js";
import type { Answer } from "../../model/answers.js";
import type { Container } from "../../system/engine/interface.js";
import { bareHost } from "../../system/net/proxy.js";
import { type Authority, newAuthority } from "../../system/relay/authority.js";
import { Multiplexer, RelayViolation } from "../../system/relay/multiplexer.js";
import { relayServer } from "../../system/relay/server.js";
import { BUILDER_ID } from "../images/finish.js";
import { hasBody, headersOf, keyOf, requestOf } from "./answer.js";
import { Answers } from "./answers.js";
import { RELAY_FOLDER, RELAY_SCRIPTS } from "./container.js";
import { Recorder, type RecorderOptions } from "./recorder.js";
import type { Recording } from "./recording.js";

/** From dockerfiles/relay/with-relay.sh. */
const MISSED = /^debfarm: error: no answer is recorded for (\S+)/m;

export interface Relay extends Pick<Recorder, "used" | "refusals"> {
  /** What the build asked for and did not get, which makes its result worthless. `lines` are its output. */
  faultIn(lines: string[]): unknown;
}

type RelayedContainer = Pick<Container, "put"> & Partial<Pick<Container, "runBeside">>;

/** Serves the container's requests for as long as `use` lasts. */
export async function withRelayTo<T>(
  container: RelayedContainer,
  recording: Recording,
  options: RecorderOptions,
  use: (relay: Relay) => Promise<T>,
): Promise<T> {
  const over = new AbortController();
  const reporter = { ...options.reporter, signal: AbortSignal.any([options.reporter.signal, over.signal]) };
  const recorder = new Recorder(recording, { ...options, reporter });
  const authority = await newAuthority();
  const ports = portsOf(recording);
  const entries: TarEntry[] = [
    ...RELAY_SCRIPTS.map((name) => ({ name, content: scriptText(`relay/${name}`) })),
    { name: "authority.pem", content: authority.certificate },
    { name: "authority.jks", content: authority.keyStore },
    { name: "ports", content: ports.join(" ") },
    ...(container.runBeside ? [] : await replayFiles(recording, authority, reporter)),
  ];
  const placed = entries.map((entry) => ({ ...entry, name: `relay/${entry.name}` }));
  await container.put("/build/in", await packTar(withFolders(placed), BUILDER_ID));

  let violation: DebfarmError | undefined;
  const accept = relayServer(authority, (...request) => void recorder.serve(...request));
  // As root, though without root's capabilities, it can write resolv.conf, and the build cannot signal it.
  container.runBeside?.(["perl", `${RELAY_FOLDER}/relay.pl`, ...ports], async (input, output) => {
    const connections = new Multiplexer(input, accept);
    try {
      for await (const { stderr, data } of output) stderr ? reporter.log(data) : connections.push(data);
    } catch (error) {
      if (error instanceof RelayViolation) violation = broken(error);
    } finally {
      connections.close();
    }
  });
  const faultIn = (lines: string[]): unknown => {
    const missed = container.runBeside ? undefined : MISSED.exec(lines.join("\n"))?.[1];
    return violation ?? recorder.fault ?? (missed && recording.pins?.lacks(missed));
  };
  try {
    return await use({
      refusals: recorder.refusals,
      faultIn,
      get used(): Answer[] {
        return recorder.used;
      },
    });
  } finally {
    over.abort();
    await recorder.close();
  }
}

/** The answers, each with its body in the pool. */
export async function withBodies(recording: Recording, reporter: Reporter): Promise<[Answer, string][]> {
  const answers = new Answers(recording);
  const queue = new PQueue({ concurrency: 16 });
  const find = async (expected: Answer): Promise<[Answer, string]> => {
    const { answer } = await answers.find(requestOf(expected), reporter, expected);
    return [answer, answers.fileOf(answer)];
  };
  try {
    return await queue.addAll((recording.answers ?? []).map((expected) => () => find(expected)));
  } finally {
    queue.clear();
    await queue.onIdle();
    await answers.close();
  }
}

/** Clients that ignore the proxy variables reach only these. */
function portsOf({ reach, answers = [] }: Recording): string[] {
  const urls = [...Object.keys(reach.mirrors ?? {}), ...answers.map(({ name }) => name)];
  return [...new Set(["80", "443", ...urls.flatMap((url) => new URL(url).port || [])])];
}

/** For dockerfiles/relay/replay.pl, in a container that no stream leads to. */
async function replayFiles(
  recording: Recording,
  authority: Authority,
  reporter: Reporter,
): Promise<TarEntry[]> {
  if (!recording.pins) {
    throw new DebfarmError("input", {
      kind: "usage",
      message: "a build on another machine cannot record its downloads, only replay those of a lock",
      hint: "Run `debfarm lock`, and then build with --locked.",
    });
  }
  const found = await withBodies(recording, reporter);
  const hosts = new Set(["debfarm", ...found.map(([{ name }]) => bareHost(new URL(name)))]);
  const bodies = new Map(
    found.flatMap(([answer, file]) => (hasBody(answer) ? [[answer.sha256, file] as const] : [])),
  );
  return [
    { name: "server.pem", content: await authority.issue([...hosts]) },
    { name: "answers/none", content: "" },
    ...found.map(([answer]) => ({ name: `answers/${keyOf(answer)}`, content: headFile(answer) })),
    ...[...bodies].map(([sha256, file]) => ({ name: `bodies/${sha256}`, file })),
  ];
}

function headFile(answer: Answer): string {
  const headers = Object.entries(headersOf(answer)).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${answer.sha256}\nHTTP/1.1 ${answer.status} ${STATUS_CODES[answer.status]}\r\n${headers.join("")}`;
}

function broken({ message }: RelayViolation): DebfarmError {
  return new DebfarmError("build", {
    kind: "relay-broken",
    message: `the relay in the build's container was cut off after ${message}`,
    hint: "Check whether the build, or the image's own perl, interferes with other processes.",
  });
}
