import type { BuildSummary, EventBody, Run, RunEvent } from "../../src/model/events.js";
import type { BuildResult, BuildStatus, Report } from "../../src/model/report.js";
import { INITIAL_STATE, type RunState, reduce } from "../../src/model/run-state.js";

/** A run whose events the test sends, for looking at the views without an engine. */
export class ScriptedRun implements Run {
  readonly done: Run["done"];
  readonly calls: string[] = [];
  state: RunState = INITIAL_STATE;
  /** The time of the next event. */
  now = Date.now();
  readonly #listeners = new Set<(event: RunEvent) => void>();
  #settle!: (outcome: { report: Report; exitCode: number }) => void;

  constructor() {
    this.done = new Promise((resolve) => {
      this.#settle = resolve;
    });
  }

  subscribe(listener: (event: RunEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  abort(): void {
    this.calls.push("abort");
  }

  cancel(build: string): void {
    this.calls.push(`cancel ${build}`);
  }

  retry(build: string): void {
    this.calls.push(`retry ${build}`);
  }

  emit(body: EventBody): void {
    const event = { ...body, time: this.now };
    this.state = reduce(this.state, event);
    for (const listener of this.#listeners) listener(event);
  }

  /** Ids are targets, or `package:target`. */
  start(ids: string[], more: Partial<BuildSummary> = {}, out = "debs"): void {
    const builds = ids.map((id) => {
      const [target, name = "hello"] = id.split(":").reverse();
      return { id, target, package: name, version: `1.0-1~${target.split("/")[1]}`, liveLog: "", ...more };
    });
    this.emit({ type: "run-started", builds, out });
  }

  compile(build: string, text = ""): void {
    this.emit({ type: "build-started", build });
    this.emit({ type: "phase", build, phase: "build", strategy: "native" });
    if (text) this.emit({ type: "log", build, text });
  }

  finish(build: string, status: BuildStatus, more: Partial<BuildResult> = {}): void {
    const found = this.state.builds.find(({ id }) => id === build);
    if (!found) throw new Error(`No build ${build}`);
    const { target, package: name, version } = found;
    const stem = target.replace(/[^/]+$/, `${name}_${version}_$&`);
    const files = status === "built" || status === "reused" ? [`${stem}.deb`, `${stem}.changes`] : [];
    const artifacts = files.map((path) => ({ path, size: 53_200, sha256: "0".repeat(64) }));
    const log = files.length > 0 || status === "failed" ? `${stem}.build` : undefined;
    const result = {
      target,
      package: name,
      version,
      status,
      attempts: 1,
      seconds: { total: 14.2 },
      artifacts,
      log,
    };
    this.emit({ type: "build-finished", build, result: { ...result, ...more } });
  }

  end(exitCode = 0): void {
    const builds = this.state.builds.flatMap(({ result }) => result ?? []);
    const report: Report = { schema: 1, ok: exitCode === 0, builds };
    this.emit({ type: "run-finished", report, exitCode });
    this.#settle({ report, exitCode });
  }
}

const RELEASES = [
  "debian/bookworm",
  "debian/trixie",
  "ubuntu/jammy",
  "ubuntu/noble",
  "debian/bullseye",
  "debian/forky",
  "debian/sid",
  "ubuntu/focal",
  "ubuntu/plucky",
  "raspbian/bookworm",
];
const ARCHITECTURES = ["amd64", "arm64", "armhf", "i386", "ppc64el", "s390x", "riscv64", "armel"];

export function targetGrid(releases: number, architectures: number): string[] {
  return Array.from({ length: releases }, (_, row) => RELEASES[row] ?? `custom/release${row}`).flatMap(
    (release) => ARCHITECTURES.slice(0, architectures).map((arch) => `${release}/${arch}`),
  );
}

export const MISSING_HEADER = {
  kind: "missing-header",
  phase: "build" as const,
  message: "The header zlib.h is not installed in the build environment",
  hint: "Add zlib1g-dev to Build-Depends in debian/control.",
  lines: [
    "src/pack.c:3:10: fatal error: zlib.h: No such file or directory",
    "    3 | #include <zlib.h>",
    "compilation terminated.",
  ],
};
