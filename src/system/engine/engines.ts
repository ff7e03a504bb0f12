import { DebfarmError } from "../../base/failure.js";
import type { SharedWork } from "../../base/shared-work.js";
import type { Target } from "../../model/matrix.js";
import type { Workspace } from "../workspace.js";
import { EngineHandle, type EngineOptions } from "./handle.js";

/** The engines of one run: the default one, and those that targets name in `engine`. */
export class Engines {
  /** The engine that the docker command would use. It shares this machine's cores. */
  readonly defaultEngine: EngineHandle;
  readonly #options: EngineOptions;
  readonly #work: SharedWork;
  readonly #byName = new Map<string, EngineHandle>();
  readonly #byIdentity = new Map<string | EngineHandle, EngineHandle>();

  constructor(
    { cache, work, slots }: Workspace,
    { signal, notice }: Pick<EngineOptions, "signal" | "notice">,
  ) {
    this.#options = { cache, signal, notice };
    this.#work = work;
    this.defaultEngine = new EngineHandle(this.#options, work, slots);
    this.#byIdentity.set(identityOf(this.defaultEngine), this.defaultEngine);
  }

  /** Two names for one address are one engine, so that its cores are not counted twice. */
  of({ settings: { engine: name } }: Target): EngineHandle {
    if (name === undefined) return this.defaultEngine;
    const known = this.#byName.get(name);
    if (known) return known;
    const named = new EngineHandle({ ...this.#options, endpoint: name }, this.#work.apart());
    const identity = identityOf(named);
    const engine = this.#byIdentity.get(identity) ?? named;
    this.#byIdentity.set(identity, engine);
    this.#byName.set(name, engine);
    return engine;
  }

  /** The default engine comes first. */
  all(): EngineHandle[] {
    return [...this.#byIdentity.values()];
  }

  async close(): Promise<void> {
    await Promise.all(this.all().map((engine) => engine.close()));
  }
}

/** A name that leads nowhere, such as a context that this user lacks, fails only when it is used. */
function identityOf(engine: EngineHandle): string | EngineHandle {
  try {
    return engine.identity;
  } catch (error) {
    if (error instanceof DebfarmError) return engine;
    throw error;
  }
}
