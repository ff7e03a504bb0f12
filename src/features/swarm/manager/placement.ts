import type { Placement, SwarmNode } from "./interface.js";

/** A node with this label set to "off" gets no jobs. */
export const NODE_LABEL = "debfarm";

export function constraintsOf({ machine, only, avoid = [] }: Placement): string[] {
  return [
    "node.platform.os==linux",
    `node.labels.${NODE_LABEL}!=off`,
    ...(machine ? [`node.platform.arch==${machine}`] : []),
    ...(only ? [`node.id==${only}`] : []),
    ...avoid.map((id) => `node.id!=${id}`),
  ];
}

/** Whether Swarm could place the job on this node, were it idle. */
export function fits(node: SwarmNode, placement: Placement): boolean {
  const { machine = node.machine, only = node.id, avoid = [], cpus = 0, memoryBytes = 0 } = placement;
  const isAllowed = node.machine === machine && node.id === only && !avoid.includes(node.id);
  return node.takesJobs && isAllowed && node.cpus >= cpus && node.memoryBytes >= memoryBytes;
}
