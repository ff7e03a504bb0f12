// Which nodes may take a build, and what is set aside for it there.

import { DebfarmError } from "../../base/failure.js";
import type { Resolved } from "../../core/build/resolved.js";
import { size } from "../../core/diagnose/evidence.js";
import type { Placement, SwarmNode } from "./manager/interface.js";

const USUAL_MEMORY_BYTES = 2 * 2 ** 30;

export type PlacementRequest = Pick<Resolved, "strategy" | "rootArch"> & {
  target: string;
  /** That of the engine that made the image. Its native programs, and its word on what runs, hold for its like. */
  engineArch: string;
  memoryBytes?: number;
  /** The ids of nodes to do without, if there are others. */
  avoid: string[];
};

export interface Choice {
  placement: Placement;
  /** Never empty: every node of the chosen architecture. */
  nodes: SwarmNode[];
}

/** `all` are the nodes that take jobs. */
export function choosePlacement(all: SwarmNode[], request: PlacementRequest): Choice {
  const isNative = request.strategy === "native" && all.some(({ arch }) => arch === request.rootArch.name);
  const arch = isNative ? request.rootArch.name : request.engineArch;
  // A constraint takes one name, and 32-bit ARM has several. The newest processor runs the others' code.
  const machine = all
    .flatMap((node) => (node.arch === arch ? [node.machine] : []))
    .sort()
    .at(-1);
  const nodes = all.filter((node) => node.machine === machine);
  if (nodes.length === 0) {
    const found = [...new Set(all.map((node) => node.arch))].sort().join(" and ");
    throw noNode(
      `${request.target} needs a node of architecture ${arch}, and ${found ? `the Swarm has only ${found}` : "no node takes jobs"}`,
      "`docker node ls` shows the nodes. One takes jobs if it is Ready, Active and not labelled debfarm=off.",
    );
  }

  const sizes = nodes.map((node) => node.memoryBytes);
  const memoryBytes = request.memoryBytes ?? Math.min(USUAL_MEMORY_BYTES, ...sizes);
  const large = nodes.filter((node) => node.memoryBytes >= memoryBytes);
  if (large.length === 0) {
    throw noNode(
      `${request.target} may use ${size(memoryBytes)} of memory, and the largest ${arch} node has ${size(Math.max(...sizes))}`,
      "Lower `limits.memory` in the matrix, or add a larger node.",
    );
  }
  const avoid = large.some(({ id }) => !request.avoid.includes(id)) ? [...request.avoid] : [];
  return { nodes, placement: { machine, avoid, cpus: 1, memoryBytes } };
}

/** A build's `parallel=`. It is set before Swarm picks the node, so it has to suit the smallest. */
export function shareOfCores(nodes: SwarmNode[], builds: number): number {
  const cores = nodes.map(({ cpus }) => Math.max(1, Math.floor(cpus)));
  return Math.min(Math.ceil(cores.reduce((sum, each) => sum + each) / builds), ...cores);
}

function noNode(message: string, hint: string): DebfarmError {
  return new DebfarmError("machine", { kind: "no-node", message, hint });
}
