import { rmSync, writeFileSync } from "node:fs";
import type { Failure } from "../../base/failure.js";
import type { Phase, Reporter, Reporters } from "../../base/reporter.js";
import type { EventBody } from "../../model/events.js";
import type { BuildResult, Strategy } from "../../model/report.js";
import { liveLogPath } from "../../system/cache/history.js";
import type { Job } from "./job.js";
import { BuildLog } from "./log.js";
import { secretsOfJob } from "./secrets.js";

/** Work on a build that has a log of its own. */
interface Part {
  name: string;
  /** What its phase events also say. */
  fields(liveLog: string): Partial<Extract<EventBody, { type: "phase" }>>;
}

/** Beside a log that is being written; it holds the writer's process id. */
export function writerMarkOf(log: string): string {
  return `${log}.writer`;
}

/**
 * Follows one build, or one of its follow-up tasks: its events, its log and the time of each phase. It stays silent
 * until there is work to tell of, so a reused build announces no phases and leaves the last log alone.
 */
export class BuildProgress {
  readonly signal: AbortSignal;
  readonly logFile: string;
  /** The phase that is, or would be, under way. */
  phase: Phase = "stage";
  /** What is known of the build so far, which the report tells even if the build fails. */
  readonly facts: Partial<BuildResult> = {};
  readonly #job: Job;
  readonly #part: Part | undefined;
  readonly #emit: (event: EventBody) => void;
  readonly #seconds: Partial<Record<Phase, number>> = {};
  readonly #created = performance.now();
  #log: BuildLog | undefined;
  #current: { phase: Phase; since: number; waiting: boolean } | undefined;
  #waited = 0;
  #closed = false;

  constructor(job: Job, cache: string, signal: AbortSignal, emit: (event: EventBody) => void, part?: Part) {
    this.#job = job;
    this.#part = part;
    this.#emit = emit;
    this.signal = signal;
    this.logFile = liveLogPath(cache, job.name).replace(/log$/, part ? `${part.name}.log` : "log");
  }

  get hasLog(): boolean {
    return this.#log !== undefined;
  }

  get overflowed(): boolean {
    return this.#log?.overflowed ?? false;
  }

  readonly reporter = (phase: Phase): Reporter => {
    if (!this.#current) this.phase = phase;
    const announce = (): void => {
      if (this.#current?.phase !== phase) this.enter(phase);
    };
    return {
      signal: this.signal,
      log: (output) => {
        announce();
        this.write(output);
      },
      progress: (progress) => {
        announce();
        if (!this.#closed) this.#emit({ type: "progress", build: this.#job.id, ...progress });
      },
    };
  };

  enter(phase: Phase, { strategy, waiting = false }: { strategy?: Strategy; waiting?: boolean } = {}): void {
    if (this.#closed) return;
    this.#open().mark();
    this.#endPhase();
    this.phase = phase;
    this.#current = { phase, since: performance.now(), waiting };

    this.#emit({
      type: "phase",
      build: this.#job.id,
      phase,
      strategy,
      ...(waiting && { waiting }),
      ...this.#part?.fields(this.logFile),
    });
  }

  write(output: string | Buffer): void | Promise<void> {
    if (!this.#closed) return this.#open().write(output);
  }

  /** Tells the user now, and in the log. */
  warn(message: string): void {
    this.write(`debfarm: ${message}\n`);
    this.#emit({ type: "notice", level: "warning", build: this.#job.id, message: this.hideSecrets(message) });
  }

  /** Like `warn`, and also in the report, once. */
  note(message: string): void {
    if (this.facts.notes?.includes(message)) return;
    this.warn(message);
    this.remark(message);
  }

  /** Tells the user in the report alone. */
  remark(message: string): void {
    this.learn({ notes: [...(this.facts.notes ?? []), message] });
  }

  learn(facts: Partial<BuildResult>): void {
    Object.assign(this.facts, facts);
  }

  /** The lines of the current phase that matter for a diagnosis. */
  recentLines(): string[] {
    return this.#log?.sinceMark() ?? [];
  }

  /** A failure may quote output that did not pass through the log. */
  withoutSecrets({ message, hint, lines, ...rest }: Failure): Failure {
    const hide = this.hideSecrets;
    return {
      ...rest,
      message: hide(message),
      ...(hint && { hint: hide(hint) }),
      ...(lines && { lines: lines.map(hide) }),
    };
  }

  readonly hideSecrets = (text: string): string =>
    secretsOfJob(this.#job).reduce((left, secret) => left.replaceAll(secret, "***"), text);

  /** Time spent waiting for cores is not the build's own. */
  seconds(): BuildResult["seconds"] {
    this.#endPhase();
    const total = (performance.now() - this.#created - this.#waited) / 1000;
    const rounded = Object.entries({ total, ...this.#seconds }).map(([name, value]) => [
      name,
      Number(value.toFixed(2)),
    ]);
    return Object.fromEntries(rounded) as BuildResult["seconds"];
  }

  async closeLog(): Promise<void> {
    this.#closed = true;
    try {
      await this.#log?.close();
    } finally {
      if (this.#log) rmSync(writerMarkOf(this.logFile), { force: true });
    }
  }

  #endPhase(): void {
    if (!this.#current) return;
    const { phase, since, waiting } = this.#current;
    const elapsed = performance.now() - since;
    if (waiting) this.#waited += elapsed;
    else this.#seconds[phase] = (this.#seconds[phase] ?? 0) + elapsed / 1000;
    this.#current = undefined;
  }

  #open(): BuildLog {
    if (this.#log) return this.#log;
    const build = this.#job.id;
    if (!this.#part) this.#emit({ type: "build-started", build });
    this.#log = new BuildLog({
      file: this.logFile,
      secrets: secretsOfJob(this.#job),
      limitBytes: this.#job.target.settings.limits.logBytes,
      onText: (text) => this.#emit({ type: "log", build, text }),
    });
    try {
      writeFileSync(writerMarkOf(this.logFile), String(process.pid));
    } catch {
      // The log itself cannot be written either then, and says so when it is closed.
    }
    return this.#log;
  }
}

/** For work that keeps no log: it tells of its phases and their progress only. */
export function phaseReporters(
  build: string,
  signal: AbortSignal,
  emit: (event: EventBody) => void,
): Reporters {
  let current: Phase | undefined;
  return (phase) => {
    const announce = (): void => {
      if (current !== phase) emit({ type: "phase", build, phase });
      current = phase;
    };
    const progress: Reporter["progress"] = (step) => {
      announce();
      emit({ type: "progress", build, ...step });
    };
    return { signal, log: announce, progress };
  };
}
