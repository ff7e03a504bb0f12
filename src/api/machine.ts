// Looking after this machine: its engines and its cache.
export { doctor } from "../features/doctor/doctor.js";
export type { Command, Finding, Fixer } from "../features/doctor/finding.js";
export { cacheFolder } from "../system/cache/cache.js";
export { type Amount, type Pruned, type PruneOptions, prune } from "../system/cache/prune.js";
export { connectEngine } from "../system/engine/connect.js";
export { stopPrivateEngine } from "../system/engine/private-engine.js";
