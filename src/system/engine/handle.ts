import PQueue from "p-queue";
import { inTurn } from "../../base/abort.js";
import type { SharedWork } from "../../base/shared-work.js";
import { counted } from "../../base/wording.js";
import type { Architecture } from "../../model/distros/release.js";
import { cachePath, markUsed, readJson, writeJson } from "../cache/cache.js";
import { noteSeveralEngines } from "../cache/space/usage.js";
import { connectEngine, engineIdentity } from "./connect.js";
import type { Engine, EngineFacts, Execution } from "./interface.js";

interface EngineRecord {
  facts: EngineFacts;
  /** By architecture. What was impossible is left out, so that it is tried again. */
  executions: Record<string, Execution>;
}

export interface EngineOptions {
  cache: string;
  /** What a target's `engine` says. Without it, the engine is the one that the docker command would use. */
  endpoint?: string;
  signal: AbortSignal;
  notice?: (message: string) => void;
}

/**
 * The engine, connected only when something has to run on it. What it was last found to be is
 * stored, so that a plan or a run with nothing to build does not have to ask.
 */
export class EngineHandle {
  /** Work that this engine's builds share. One engine's images and faults are not another's. */
  readonly work: SharedWork;
  readonly #options: EngineOptions;
  readonly #slots: PQueue;
  #identity: string | undefined;
  #stored: Promise<EngineRecord> | undefined;
  #engine: Promise<Engine> | undefined;

  constructor(options: EngineOptions, work: SharedWork, slots = new PQueue({ concurrency: 2 })) {
    this.#options = options;
    this.work = work;
    this.#slots = slots;
  }

  /** Tells this engine's records in the cache from another's. */
  get identity(): string {
    this.#identity ??= engineIdentity(this.#options);
    return this.#identity;
  }

  /** Whether the run has a build for it, even one that needed no connection. */
  get isUsed(): boolean {
    return this.#stored !== undefined;
  }

  get #file(): string {
    return cachePath(this.#options.cache, "engines", `${this.identity}.json`);
  }

  connect(): Promise<Engine> {
    this.#engine ??= this.#open().catch((error: unknown) => {
      // A build that is retried should find an engine that has come back.
      this.#engine = undefined;
      throw error;
    });
    return this.#engine;
  }

  /** The engine, if anything has needed it. */
  async connected(): Promise<Engine | undefined> {
    return this.#engine?.catch(() => undefined);
  }

  async facts(): Promise<EngineFacts> {
    return (await this.#known()).facts;
  }

  async execution(arch: Architecture): Promise<Execution> {
    const { facts, executions } = await this.#known();
    if (arch.name === facts.arch) return "native";
    if (!executions[arch.name]) await this.confirm(arch);
    return (await this.#known()).executions[arch.name] ?? "impossible";
  }

  /** Asks the engine itself, so that `facts` and `execution` no longer rest on what was stored. */
  async confirm(arch: Architecture): Promise<void> {
    const engine = await this.connect();
    const found = arch.name === engine.facts.arch ? "native" : await engine.probe(arch, this.#options.signal);
    const known = await this.#known();
    const before = JSON.stringify(known);
    if (known.facts.arch !== engine.facts.arch) known.executions = {};
    known.facts = engine.facts;
    if (found === "impossible") delete known.executions[arch.name];
    else known.executions[arch.name] = found;
    if (JSON.stringify(known) !== before) await writeJson(this.#file, known);
  }

  /** Limits the solving and image making that go on beside the builds. */
  withImageSlot<T>(signal: AbortSignal, work: () => Promise<T>, priority = 0): Promise<T> {
    return inTurn(this.#slots, { signal, priority }, work);
  }

  async close(): Promise<void> {
    (await this.connected())?.close();
  }

  #known(): Promise<EngineRecord> {
    this.#stored ??= this.#load().catch((error: unknown) => {
      this.#stored = undefined;
      throw error;
    });
    return this.#stored;
  }

  async #load(): Promise<EngineRecord> {
    markUsed(this.#file);
    const stored = await readJson<EngineRecord>(this.#file);
    const known = stored ?? { facts: (await this.connect()).facts, executions: {} };
    if (!stored) await writeJson(this.#file, known);
    this.#slots.concurrency = Math.max(2, known.facts.cpus);
    return known;
  }

  async #open(): Promise<Engine> {
    const engine = await connectEngine(this.#options);
    if (this.#options.endpoint) noteSeveralEngines(this.#options.cache);
    const reaped = await engine.reap().catch((error: unknown) => {
      engine.close();
      throw error;
    });
    if (reaped > 0) this.#options.notice?.(`removed ${counted(reaped, "container")} that a killed run left`);
    return engine;
  }
}
