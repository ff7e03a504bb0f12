// A build's part in `network: record`. What it will ask for is known only once it has run, or from a lock.
import { DebfarmError, type Failure } from "../../base/failure.js";
import type { Reporter } from "../../base/reporter.js";
import type { ImageStore } from "../../inputs/images/store.js";
import {
  digestOfAnswers,
  keepAnswers,
  openRecording,
  type Recording,
} from "../../inputs/record/recording.js";
import type { Relay } from "../../inputs/record/relay.js";
import { type Answer, USUAL_LIMITS } from "../../model/answers.js";
import { fingerprintKey, UNKNOWN } from "../../system/cache/fingerprint.js";
import type { BuildContainer } from "./executor.js";
import type { Resolved } from "./resolved.js";
import { secretsOfJob } from "./secrets.js";

const NO_RELAY: Relay = { used: [], refusals: [], faultIn: () => undefined };

/** Adds the answers that the build is expected to get, if it records any. */
export async function withRecording(
  resolved: Resolved,
  { workspace, policy }: ImageStore,
): Promise<Resolved> {
  const { job, environment, key } = resolved;
  const { record, mirrors, hosts } = job.target.settings;
  if (!record) return resolved;
  const pins = job.resolver.pinned?.answers();
  const options = { workspace, policy, reach: { mirrors, hosts }, project: job.source.root, pins };
  return fingerprinted(resolved, await openRecording(options, key, environment.recipe.reporter("fetch")));
}

/** For a build that has succeeded with these answers. */
export async function withAnswers(resolved: Resolved, used: Answer[]): Promise<Resolved> {
  return resolved.recording ? fingerprinted(resolved, await keepAnswers(resolved.recording, used)) : resolved;
}

function fingerprinted(resolved: Resolved, recording: Recording): Resolved {
  const digest = recording.answers ? digestOfAnswers(recording.answers) : UNKNOWN;
  const settings = { ...resolved.fingerprint.settings, "the recorded downloads": digest };
  const fingerprint = { ...resolved.fingerprint, settings };
  return { ...resolved, recording, fingerprint, key: fingerprintKey(fingerprint) };
}

/** Serves the container's requests, if it may make any, for as long as `use` lasts. */
export async function serving<T>(
  container: Pick<BuildContainer, "put" | "runBeside">,
  { job, recording }: Resolved,
  reporter: Reporter,
  use: (relay: Relay) => Promise<T>,
): Promise<T> {
  if (!recording) return use(NO_RELAY);
  const { requests = USUAL_LIMITS.requests, downloadBytes: bytes = USUAL_LIMITS.bytes } =
    job.target.settings.limits;
  const { withRelayTo } = await import("../../inputs/record/relay.js");
  return withRelayTo(
    container,
    recording,
    { limits: { requests, bytes }, secrets: secretsOfJob(job), reporter },
    use,
  );
}

/** Where nothing better explains a failed build, the last request that was refused does. */
export function blamingRefusal(error: DebfarmError, refusals: Failure[]): DebfarmError {
  const [{ kind, phase, lines }] = error.failures;
  const last = refusals.at(-1);
  return last && kind === "build-failed" ? new DebfarmError("build", { ...last, phase, lines }) : error;
}

export function refusalWarnings(refusals: Failure[]): string[] {
  return refusals.slice(-3).map(({ message, hint }) => `warning: ${message}, and the build went on. ${hint}`);
}
