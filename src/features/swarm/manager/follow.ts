import type { Client } from "../../../system/engine/client/client.js";
import type { JobEnd, JobListener, Placement, SwarmNode } from "./interface.js";
import { fits } from "./interface.js";
import { JobLog } from "./log.js";
import type { Poller, Task } from "./poller.js";

/** The states of a task that has ended. In the others it is on its way to a node, or running there. */
const ENDED = ["complete", "failed", "shutdown", "rejected", "remove", "orphaned"];
/** How long a job may have no task, or no node that could take it. */
const UNPLACED_TIMEOUT_MS = 20_000;
/** A higher exit code means a signal, or a program that did not start. */
const HIGHEST_OWN_CODE = 124;

export interface Cluster {
  client: Client;
  poller: Poller;
  proxies: Record<string, string>;
}

export function hasEnded({ Status }: Task): boolean {
  return ENDED.includes(Status.State);
}

/** Waits for a job's end. Swarm leaves the job of a lost node "running" for a day, so the node is watched too. */
export async function follow(
  { client, poller }: Cluster,
  { id, placement }: { id: string; placement: Placement },
  listener: JobListener,
  cancelled: AbortSignal,
): Promise<JobEnd> {
  const over = new AbortController();
  const signal = AbortSignal.any([cancelled, over.signal]);
  let log: JobLog | undefined;
  let seen: Task | undefined;
  let lastPlaceable = performance.now();
  try {
    for (;;) {
      const { nodes, tasks } = await poller.next(signal);
      const task = tasks.get(id);
      const node = nodes.find((each) => each.id === task?.NodeID);
      if (seen && !task) return { problem: "its job was removed from the Swarm" };
      if (task?.NodeID && !node?.isUp)
        return { node, problem: `the node ${node?.name ?? task.NodeID} was lost` };

      if (task && node) {
        const code = ownExitCode(task);
        if (!log && (task.Status.State === "running" || code !== undefined)) {
          listener.started?.(node);
          log = new JobLog(client, id, signal, listener.output, (error) => over.abort(error));
        }
        if (code !== undefined) return (await log?.finish()) ? { node, code } : broken(task, node);
        if (hasEnded(task)) return broken(task, node);
      } else {
        const reason = task?.Status.Err;
        if (reason && reason !== seen?.Status.Err) listener.waiting?.(reason);
        if (task && nodes.some((each) => fits(each, placement))) lastPlaceable = performance.now();
        else if (performance.now() - lastPlaceable > UNPLACED_TIMEOUT_MS)
          return { problem: `no node takes its job: ${reason ?? "Swarm made no task for it"}` };
      }
      seen = task;
    }
  } finally {
    over.abort();
  }
}

function ownExitCode({ Status: { State, ContainerStatus } }: Task): number | undefined {
  if (State === "complete") return 0;
  const code = ContainerStatus?.ExitCode ?? 0;
  return State === "failed" && code > 0 && code <= HIGHEST_OWN_CODE ? code : undefined;
}

function broken({ Status: { State, Err } }: Task, node: SwarmNode): JobEnd {
  const what =
    State === "complete"
      ? "its log broke off"
      : (Err ?? `it was ${State === "shutdown" ? "shut down" : State}`);
  return { node, problem: `its job on the node ${node.name} did not run to its end: ${what}` };
}
