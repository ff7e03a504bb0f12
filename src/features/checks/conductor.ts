// A build's checks are a job of their own, which no build waits for. So they can take packages from a build
// that needs this one, as run-time dependencies may demand. Outside, the two jobs are one build.
import { setMaxListeners } from "node:events";
import type { Job } from "../../core/build/job.js";
import type { Finished } from "../../core/build/result.js";
import { Conductor, type ConductorOptions } from "../../core/run/task-graph.js";
import type { BuildResult, EventBody } from "../../model/events.js";
import { servicesFor } from "../../system/engine/engines.js";
import { type CheckContext, checkBuild, notRun } from "./check-build.js";

/** No id of a build has a space in it. */
const SUFFIX = " checks";
const EXPECTED_SECONDS = 1;

export type CheckOptions = Pick<CheckContext, "services" | "output" | "out" | "rebuild">;
type Checker = (context: CheckContext) => Promise<Finished>;

/** A conductor that also runs the checks. A build has finished once they have. */
export class CheckingConductor {
  readonly #jobs: Map<string, Job>;
  readonly #emit: ConductorOptions["emit"];
  readonly #inner: Conductor;
  /** By the id of a build or of its checks. */
  readonly #ended = new Map<string, BuildResult>();
  readonly #announced = new Set<string>();

  constructor(jobs: Job[], options: ConductorOptions, checking: CheckOptions, check: Checker = checkBuild) {
    this.#jobs = new Map(jobs.map((job) => [job.id, job]));
    this.#emit = options.emit;
    const checkJobs = jobs.flatMap(({ checkNeeds, ...job }) =>
      checkNeeds ? [{ ...job, id: job.id + SUFFIX, needs: [job.id, ...checkNeeds] }] : [],
    );
    this.#inner = new Conductor([...jobs, ...checkJobs], {
      ...options,
      expectedSeconds: new Map([
        ...options.expectedSeconds,
        ...checkJobs.map(({ id }) => [id, EXPECTED_SECONDS] as const),
      ]),
      emit: (event) => this.#hear(event),
      build: async (step, ticket, signal) => {
        const job = this.#jobOf(step.id);
        if (job.id === step.id) return options.build(step, ticket, signal);
        setMaxListeners(0, signal);
        await ticket.admit(signal);
        return check({
          ...checking,
          services: servicesFor(checking.services, job.target),
          job,
          result: this.#ended.get(job.id) as BuildResult,
          others: this.#suppliersOf(job),
          signal,
          emit: options.emit,
          withCores: (work) => ticket.withCores(signal, work),
        });
      },
    });
  }

  /** The results, in the order of the jobs. */
  async run(): Promise<Finished[]> {
    const finished = await this.#inner.run();
    const jobs = [...this.#jobs.values()];
    const ofChecks = finished.slice(jobs.length).values();
    return jobs.map((job, index) => {
      const built = finished[index] as Finished;
      const checked: Finished | undefined = job.checkNeeds && ofChecks.next().value;
      return {
        result: together(job, built.result, checked?.result) as BuildResult,
        blame: built.blame ?? checked?.blame,
      };
    });
  }

  cancel(id: string): void {
    this.#inner.cancel(this.#ended.has(id) ? id + SUFFIX : id);
  }

  retry(id: string): void {
    this.#inner.retry(id);
    this.#inner.retry(id + SUFFIX);
  }

  #jobOf(id: string): Job {
    return this.#jobs.get(id.replace(SUFFIX, "")) as Job;
  }

  /** With all that those builds needed, where shlibs:Depends may lead. */
  #suppliersOf(job: Job): BuildResult[] {
    const ids = new Set([job.id, ...(job.checkNeeds ?? [])]);
    for (const id of ids) for (const need of this.#jobOf(id).needs) ids.add(need);
    ids.delete(job.id);
    return [...ids].sort().flatMap((id) => this.#ended.get(id) ?? []);
  }

  #hear(event: EventBody): void {
    if (event.type === "build-queued") {
      const { id } = this.#jobOf(event.build);
      this.#ended.delete(event.build);
      if (this.#announced.delete(id)) this.#emit({ ...event, build: id });
    } else if (event.type === "build-finished") {
      this.#ended.set(event.build, event.result);
      this.#announce(this.#jobOf(event.build));
    } else {
      this.#emit(event);
    }
  }

  #announce(job: Job): void {
    const built = this.#ended.get(job.id);
    if (!built || this.#announced.has(job.id)) return;
    const result = together(job, built, this.#ended.get(job.id + SUFFIX));
    const waitsFor = (job.checkNeeds ?? []).filter((id) => !this.#ended.has(id));
    if (result) {
      this.#announced.add(job.id);
      this.#emit({ type: "build-finished", build: job.id, result });
    } else if (built.status === "built" && waitsFor.length > 0) {
      this.#emit({ type: "phase", build: job.id, phase: "check", waiting: true, waitsFor });
    }
  }
}

/** Undefined while the checks have yet to end. */
function together(job: Job, built: BuildResult, checked: BuildResult | undefined): BuildResult | undefined {
  if (!job.checkNeeds || (built.status !== "built" && built.status !== "reused")) return built;
  if (!checked || checked.checks) return checked;
  // They never started.
  const checks = job.target.settings.checks.map((name) => notRun(name, checked.reason ?? "it was cancelled"));
  return { ...built, status: checked.status === "cancelled" ? "cancelled" : built.status, checks };
}
