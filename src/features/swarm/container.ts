// A Swarm job in the place of a build's container.
import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { scriptText } from "../../base/scripts.js";
import type { BuildContainer } from "../../core/build/executor.js";
import { BUILDER_ID } from "../../inputs/images/finish.js";
import { LACKS_IPV6 } from "../../system/engine/containers/create.js";
import type { ContainerSpec, Exit } from "../../system/engine/interface.js";
import { nodeFailure, type SwarmAttempt } from "./attempt.js";
import { withLayers } from "./images.js";
import { type LayerFile, layersOf } from "./layers.js";
import type { JobSpec, SwarmJob, SwarmNode } from "./manager/interface.js";
import { fetchResults } from "./results.js";

const RESULTS = "/build/out";
/** From dockerfiles/swarm/job.sh. */
const OUT_OF_MEMORY = 91;
const FIRST_LINE = /^debfarm-volume ([0-9a-f]{64})\n$/;
/** The job's own time limit is for a run that was killed. Otherwise the watchdog must come first. */
const SPARE_SECONDS = 60;
export class JobContainer implements BuildContainer {
  hasUploaded = false;
  #onStart = (): void => {};
  readonly started: Promise<void> = new Promise((resolve) => {
    this.#onStart = resolve;
  });
  readonly #attempt: SwarmAttempt;
  readonly #spec: ContainerSpec;
  readonly #signal: AbortSignal;

  readonly #layers: LayerFile[] = [];
  #results: { node: SwarmNode; volume: string } | undefined;
  #asksForIpv6 = true;
  #release = (): void => {};
  #removed: Promise<unknown> | undefined;

  constructor(attempt: SwarmAttempt, spec: ContainerSpec, signal: AbortSignal) {
    this.#attempt = attempt;
    this.#spec = spec;
    this.#signal = signal;
  }

  async put(folder: string, tar: Readable): Promise<void> {
    this.#layers.push(...(await layersOf(tar, { folder, owner: BUILDER_ID }, this.#attempt.folder)));
  }

  async run(onOutput: (chunk: Buffer) => void | Promise<void>): Promise<Exit> {
    const { progress } = this.#attempt;
    const job = await this.#submit();
    let first: string | undefined;
    const end = await job.follow({
      waiting: (reason) => void progress.write(`debfarm: waiting for the Swarm: ${reason}\n`),
      started: (node) => {
        progress.write(`debfarm: building on the node ${node.name}\n`);
        progress.enter("build", { strategy: progress.facts.strategy });
        this.#onStart();
      },
      output: (line) => {
        // Only the first line comes before the build can print.
        const isFirst = first === undefined;
        first ??= line.toString();
        return isFirst && FIRST_LINE.test(first) ? undefined : onOutput(line);
      },
    });
    if ("problem" in end && this.#asksForIpv6 && LACKS_IPV6.test(end.problem)) {
      this.#asksForIpv6 = false;
      await this.remove();
      return this.run(onOutput);
    }
    if ("problem" in end) throw nodeFailure(this.#attempt, end);
    const volume = FIRST_LINE.exec(first ?? "")?.[1];
    const { node, code } = end;
    if (!volume)
      throw nodeFailure(this.#attempt, { node, problem: `its job on the node ${node.name} found no volume` });
    this.#results = { node, volume };
    return { code, outOfMemory: code === OUT_OF_MEMORY };
  }

  async get(path: string): Promise<Readable | undefined> {
    if (path === RESULTS && this.#results) {
      this.hasUploaded = true;
      return createReadStream(await fetchResults(this.#attempt, this.#results, this.#signal));
    }
    // Any other path is the image's, which the engine here has too.
    const engine = await this.#attempt.images.engine.connect();
    return engine.withContainer({ ...this.#spec, volumes: {} }, this.#signal, async (container) => {
      const tar = await container.get(path);
      return tar && Readable.from([await buffer(tar)], { objectMode: false });
    });
  }

  async remove(): Promise<void> {
    this.#release();
    await this.#removed;
  }

  /** The job stays until `remove`, since its volume goes with it. */
  async #submit(): Promise<SwarmJob> {
    const { manager, registry, buildImage, nodeArch } = this.#attempt;
    const image = await withLayers(registry, buildImage, { layers: this.#layers, nodeArch }, this.#signal);
    const released = new Promise<void>((resolve) => {
      this.#release = resolve;
    });
    return new Promise((resolve, reject) => {
      const hold = (job: SwarmJob): Promise<void> => {
        resolve(job);
        return released;
      };
      this.#removed = manager.withJob(this.#jobSpec(image), this.#signal, hold).catch(reject);
    });
  }

  #jobSpec(image: string): JobSpec {
    const { job, placement, pullAuth } = this.#attempt;
    const { timeoutSeconds, limits } = job.target.settings;
    const seconds = String(Math.ceil(timeoutSeconds + SPARE_SECONDS));
    return {
      ...this.#spec,
      title: job.id,
      image,
      pullAuth,
      command: ["/bin/sh", "-c", scriptText("swarm/job.sh"), "job.sh", seconds, ...this.#spec.command],
      network: this.#spec.online ? "default" : "isolated",
      ipv6: this.#asksForIpv6,
      placement,
      ownVolume: RESULTS,
      logBytes: limits.logBytes,
    };
  }
}
