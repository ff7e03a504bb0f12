import type { SharedWork } from "../base/shared-work.js";
import type { SharedCache } from "../features/shared-cache/shared-cache.js";
import type { Swarm } from "../features/swarm/swarm.js";
import type { Machines } from "./engine/engines.js";
import type { Machine } from "./engine/handle.js";
import type { Pool } from "./net/pool.js";

/** What all the builds of one run share. */
export interface Services {
  cache: string;
  /** A folder that lasts as long as the run. */
  scratch: string;
  offline: boolean;
  /** What was last checked against the network before this time is checked again. */
  freshSince: number;
  /** --refresh was given. */
  refresh?: boolean;
  /** The engine of the job at hand, once `servicesFor` has chosen it; before that, the usual one. */
  machine: Machine;
  machines: Machines;
  /** Set when builds run as Swarm jobs. Images, downloads and checks stay with `machine`. */
  swarm?: Swarm;
  sharedCache?: SharedCache;
  pool: Pool;
  /** Shared among the builds on `machine`. `work.common` is shared among all. */
  work: SharedWork;
}
