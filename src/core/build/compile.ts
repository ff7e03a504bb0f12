import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { withProgramNames } from "../../inputs/images/native/report.js";
import type { Acceleration } from "../../model/events.js";
import type { CheckedFile } from "../../model/result.js";
import type { Container, ContainerSpec, Exit } from "../../system/engine/interface.js";
import { Watchdog } from "../../system/watchdog.js";
import type { Services } from "../../system/workspace.js";
import { diagnose } from "../diagnose/diagnose.js";
import { isEmulatorCrash } from "../diagnose/transient.js";
import { collect } from "./collect.js";
import { containerSpec, putInputs } from "./container.js";
import { failedTreeTag, keepFailedTree } from "./failed-tree.js";
import { selectionOf } from "./job.js";
import type { Tracker } from "./progress.js";
import type { Resolved } from "./resolve.js";
import { secretsGivenToBuild } from "./secrets.js";

/** From dockerfiles/build/build.sh. */
const ENGINE_CODE_FOUND = 90;
const MISSED_PRELOAD = /from LD_PRELOAD cannot be preloaded/;

export type Compiled =
  | { artifacts: CheckedFile[]; acceleration?: Acceleration }
  /** Why the result of an accelerated build cannot be trusted. */
  | { needsQemu: string };

/** A failure that says nothing about the package. */
export class TransientFailure extends DebfarmError {}

/** What a build needs of its container. Without `commit`, a failed tree is not kept. */
export type BuildContainer = Pick<Container, "put" | "run" | "get"> & Partial<Pick<Container, "commit">>;

/** Like an engine's `withContainer`, but `run` may have to wait for a machine. `onStart` hears when it has one. */
export type Elsewhere = (
  spec: ContainerSpec,
  signal: AbortSignal,
  onStart: () => void,
  use: (container: BuildContainer) => Promise<Compiled>,
) => Promise<Compiled>;

export interface CompileInputs {
  image: string;
  sourceTar: string;
  cores: number;
  /** Where the results go. */
  folder: string;
  /** Runs the build in the engine's place. */
  elsewhere?: Elsewhere;
}

/** Runs dpkg-buildpackage in a new container, and collects what it made. */
export async function compile(
  services: Services,
  resolved: Resolved,
  { image, sourceTar, cores, folder, elsewhere }: CompileInputs,
  tracker: Tracker,
): Promise<Compiled> {
  const { job, strategy, environment, invocation } = resolved;
  const { settings } = job.target;
  const engine = await services.machine.engine();
  const spec = containerSpec(services, resolved, { image, script: "build.sh", args: invocation.args, cores });
  const watchdog = new Watchdog(settings);
  let missedPreload = false;

  const failure = async (exit?: Exit): Promise<DebfarmError> => {
    const lines = tracker.recentLines();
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
    const isEmulated = strategy === "qemu" || strategy === "accelerated";
    const isTransient = (isEmulated && isEmulatorCrash(lines)) || cause.kind === "network";
    return isTransient && !ended && !exit?.outOfMemory
      ? new TransientFailure("build", cause)
      : new DebfarmError("build", cause);
  };

  const build = async (container: BuildContainer): Promise<Compiled> => {
    await putInputs(container, resolved, sourceTar);
    if (!elsewhere) watchdog.start();
    const exit = await container.run((chunk) => {
      watchdog.heardOutput();
      missedPreload ||= strategy === "accelerated" && MISSED_PRELOAD.test(chunk.toString("latin1"));
      const written = tracker.write(chunk);
      if (tracker.overflowed) watchdog.end("log-limit");
      return written;
    });
    watchdog.stop();
    if (missedPreload) return { needsQemu: "it preloads a library, which native programs cannot load" };
    if (exit.code === ENGINE_CODE_FOUND && strategy === "accelerated") {
      return { needsQemu: "the engine's own machine code turned up in the result" };
    }
    if (exit.code !== 0) {
      const error = await failure(exit);
      if (secretsGivenToBuild(job).length === 0) await keepFailedTree(services.cache, job, container);
      else await tracker.write("debfarm: the failed tree is not kept, as the build was given credentials\n");
      throw error;
    }
    tracker.enter("collect");
    await mkdir(join(folder, "out"), { recursive: true });
    const artifacts = await collect(container, job, join(folder, "out"));
    const acceleration =
      environment.acceleration && (await withProgramNames(environment.acceleration, container, folder));
    return { artifacts, acceleration };
  };

  const onStart = (): void => {
    tracker.enter("build", { strategy });
    watchdog.start();
  };

  if (!elsewhere) tracker.enter("build", { strategy });
  await engine.removeImage(failedTreeTag(job));
  try {
    const signal = AbortSignal.any([tracker.signal, watchdog.signal]);
    return await (elsewhere
      ? elsewhere(spec, signal, onStart, build)
      : engine.withContainer(spec, signal, build));
  } catch (error) {
    throw watchdog.ended && !tracker.signal.aborted ? await failure() : error;
  } finally {
    watchdog.stop();
  }
}
