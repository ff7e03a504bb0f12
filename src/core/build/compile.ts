// The execute step: dpkg-buildpackage in a new container, and the diagnosis if it fails.

import { DebfarmError } from "../../base/failure.js";
import type { Relay } from "../../inputs/record/relay.js";
import type { Answer } from "../../model/answers.js";
import { hasSwaps, isEmulated } from "../../model/report.js";
import type { ContainerSpec, Exit } from "../../system/engine/interface.js";
import { Watchdog } from "../../system/watchdog.js";
import { diagnose } from "../diagnose/diagnose.js";
import { isEmulatorCrash } from "../diagnose/log-patterns.js";
import { NeedsQemu, TransientFailure } from "./attempts.js";
import { containerSpec, putInputs } from "./container.js";
import type { BuildContainer, ContainerRequest, Executor } from "./executor.js";
import { failedTreeTag, keepFailedTree } from "./failed-tree.js";
import { selectionOf } from "./job.js";
import { reportProfile } from "./profile.js";
import { blamingRefusal, refusalWarnings, serving } from "./recorded.js";
import { secretsGivenToBuild } from "./secrets.js";

/** From the scripts in dockerfiles/build/. */
const ENGINE_CODE_FOUND = 90;
const LIBRARY_MISSED = 92;
const MISSED_PRELOAD = /from LD_PRELOAD cannot be preloaded/;

export type CompileRequest = Omit<ContainerRequest, "spec" | "signal"> & { sourceTar: string };

/** Lends the container of a build that has succeeded to `collect`. */
export async function compile<T>(
  executor: Executor,
  { sourceTar, ...request }: CompileRequest,
  collect: (container: BuildContainer, seen: { warnings: string[]; answers: Answer[] }) => Promise<T>,
): Promise<T> {
  const { resolved, images, image, progress } = request;
  const { job, strategy, invocation } = resolved;
  const { cache } = images.workspace;
  const watchdog = new Watchdog(job.target.settings);
  let missedPreload = false;

  const failure = async (exit?: Exit): Promise<DebfarmError> => {
    const lines = progress.recentLines();
    const { ended } = watchdog;
    const cause = await diagnose({
      lines,
      target: job.target,
      selection: selectionOf(job),
      strategy,
      ended,
      outOfMemory: exit?.outOfMemory,
      source: job.source,
    });
    const isTransient = (isEmulated(strategy) && isEmulatorCrash(lines)) || cause.kind === "network";
    return isTransient && !ended && !exit?.outOfMemory
      ? new TransientFailure("build", cause)
      : new DebfarmError("build", cause);
  };

  const needsQemu = (why: string): NeedsQemu => {
    const fallback = new NeedsQemu(why, resolved);
    progress.warn(fallback.message);
    return fallback;
  };

  const build = async (container: BuildContainer, relay: Relay): Promise<T> => {
    await putInputs(container, cache, resolved, sourceTar);
    const exit = await watchdog.run(container, (chunk) => {
      missedPreload ||= hasSwaps(strategy) && MISSED_PRELOAD.test(chunk.toString("latin1"));
      const written = progress.write(chunk);
      if (progress.overflowed) watchdog.end("log-limit");
      return written;
    });
    const fault = relay.faultIn(progress.recentLines());
    if (fault) throw fault;
    if (missedPreload) throw needsQemu("it preloads a library, which native programs cannot load");
    if (exit.code === ENGINE_CODE_FOUND && hasSwaps(strategy))
      throw needsQemu("the engine's own machine code turned up in the result");
    if (exit.code === LIBRARY_MISSED && hasSwaps(strategy))
      throw needsQemu(
        "a native program needed a library of the target's when it was too late to start again",
      );
    reportProfile(progress, resolved);
    for (const note of closingLines(progress.recentLines(), /^debfarm: note: (.*)/)) progress.remark(note);
    const warnings = [
      ...closingLines(progress.recentLines(), /^debfarm: (warning: .*)/),
      ...refusalWarnings(relay.refusals),
    ];
    if (exit.code === 0) return collect(container, { warnings, answers: relay.used });
    const error = blamingRefusal(await failure(exit), relay.refusals);
    if (secretsGivenToBuild(job).length === 0) await keepFailedTree(cache, job, container);
    else await progress.write("debfarm: the failed tree is not kept, as the build was given credentials\n");
    throw error;
  };

  const spec = (cores: number): ContainerSpec =>
    containerSpec(cache, resolved, {
      image,
      script: job.step?.script ?? "build.sh",
      args: invocation.args,
      cores,
    });

  await (await images.engine.connect()).removeImage(failedTreeTag(job));
  return watchdog.guard(
    progress.signal,
    (signal) =>
      executor.withContainer({ ...request, spec, signal }, (container) =>
        serving(container, resolved, progress.reporter("build"), (relay) => build(container, relay)),
      ),
    () => failure(),
  );
}

/** A build ends its log with its warnings, which are stored with the result, and with notes on this one run. */
function closingLines(lines: string[], pattern: RegExp): string[] {
  return lines.flatMap((line) => pattern.exec(line)?.[1] ?? []);
}
