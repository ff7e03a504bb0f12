import { DebfarmError } from "../../base/failure.js";
import type { SharedWork } from "../../base/shared-work.js";
import type { Target } from "../../model/matrix.js";
import type { Services } from "../workspace.js";
import { Machine, type MachineOptions } from "./handle.js";

/** An engine, and the work that its builds share. One engine's images and faults are not another's. */
type Site = Pick<Services, "machine" | "work">;

/** The engines of one run: the usual one, and those that targets name in `engine`. */
export class Machines {
  /** The engine that the docker command would use. */
  readonly usual: Machine;
  readonly #options: MachineOptions;
  readonly #work: SharedWork;
  readonly #byName = new Map<string, Site>();
  readonly #byIdentity = new Map<string | Machine, Site>();

  constructor(options: MachineOptions, work: SharedWork) {
    this.#options = options;
    this.#work = work;
    this.usual = new Machine(options);
    this.#byIdentity.set(identityOf(this.usual), { machine: this.usual, work });
  }

  /** Two names for one address are one engine, so that its cores are not counted twice. */
  named(name: string): Site {
    const known = this.#byName.get(name);
    if (known) return known;
    const machine = new Machine({ ...this.#options, endpoint: name });
    const identity = identityOf(machine);
    const site = this.#byIdentity.get(identity) ?? { machine, work: this.#work.apart() };
    this.#byIdentity.set(identity, site);
    this.#byName.set(name, site);
    return site;
  }

  all(): Machine[] {
    return [...this.#byIdentity.values()].map(({ machine }) => machine);
  }

  async close(): Promise<void> {
    await Promise.all(this.all().map((machine) => machine.close()));
  }
}

/** The run's services, with `machine` and `work` those of the target's engine. */
export function servicesFor(services: Services, { settings: { engine } }: Target): Services {
  return engine === undefined ? services : { ...services, ...services.machines.named(engine) };
}

/** A name that leads nowhere, such as a context that this user lacks, fails when it is used. */
function identityOf(machine: Machine): string | Machine {
  try {
    return machine.identity;
  } catch (error) {
    if (error instanceof DebfarmError) return machine;
    throw error;
  }
}
