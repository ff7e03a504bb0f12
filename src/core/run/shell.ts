import { ensureImage } from "../../inputs/images/layer.js";
import { selectOneTarget } from "../../inputs/matrix/select.js";
import { architecture } from "../../model/distros/architectures.js";
import type { EventBody, RunEvent } from "../../model/events.js";
import type { Foreign, Matrix } from "../../model/matrix.js";
import { servicesFor } from "../../system/engine/engines.js";
import type { Terminal } from "../../system/engine/interface.js";
import { containerSpec, putInputs, stageSource } from "../build/container.js";
import { findFailedTree } from "../build/failed-tree.js";
import { resolveJob } from "../build/resolve.js";
import { findJob } from "../plan/jobs.js";
import { withServices } from "../session.js";
import { withBuiltDebs } from "./built-debs.js";
import { lastMade } from "./last-made.js";
import { phaseReporters } from "./phase-reporters.js";

export interface ShellOptions {
  terminal: Terminal;
  /** The source package, where the matrix has several. */
  package?: string;
  /** The default is an interactive bash. */
  command?: string[];
  /** Start from the staged source even if a failed build left its tree. */
  clean?: boolean;
  foreign?: Foreign;
  offline?: boolean;
  locked?: boolean;
  signal?: AbortSignal;
  /** Hears the phases, progress and notices on the way there. */
  onEvent?: (event: RunEvent) => void;
}

/** Runs a command as the build user in a target's environment, and returns its exit code. */
export async function shell(matrix: Matrix, selector: string, options: ShellOptions): Promise<number> {
  const { terminal, signal = new AbortController().signal } = options;
  const target = selectOneTarget(matrix, selector);
  const emit = (event: EventBody): void => options.onEvent?.({ ...event, time: Date.now() });
  const notice = (message: string): void => emit({ type: "notice", level: "info", message });
  const reporter = phaseReporters(target.id, signal, emit);
  const opening = { ...options, signal, notice, sharing: { matrix, mayWrite: false } };

  return withServices(opening, async (shared) => {
    const found = await findJob(shared, matrix, target, { ...options, signal });
    const job = withBuiltDebs(found.job, await lastMade(shared, matrix, found, { signal, notice }));
    const services = servicesFor(shared, job.target);
    await services.machine.confirm(architecture(job.target.arch));
    const engine = await services.machine.engine();
    const failed = options.clean
      ? undefined
      : await findFailedTree(services.cache, job, engine, options.foreign);
    const foreign = failed?.foreign ?? job.foreign;
    const resolved = await resolveJob(services, { ...job, foreign }, { reporter, mayMakeImages: true });
    if (failed)
      notice("this is the tree that the last build left when it failed; --clean stages the source anew");
    const image = failed?.image ?? (await ensureImage(services, resolved.environment.image, reporter));
    const sourceTar = failed ? undefined : await stageSource(services, job, reporter("stage"));

    const args = options.command?.length ? options.command : ["bash"];
    const spec = containerSpec(services, resolved, {
      image: image.id,
      script: "shell.sh",
      args,
      cores: engine.facts.cpus,
    });
    const tty = Boolean(terminal.stdin.isTTY && terminal.stdout.isTTY);
    const env = { ...spec.env, ...(tty && { TERM: "xterm" }) };
    return engine.withContainer({ ...spec, env, interactive: { tty } }, signal, async (container) => {
      await putInputs(container, resolved, sourceTar);
      return (await container.interact(terminal)).code;
    });
  });
}
