import { setMaxListeners } from "node:events";
import { type CachePolicy, cachePolicy } from "../system/cache/policy.js";
import { Engines } from "../system/engine/engines.js";
import { type Workspace, withWorkspace } from "../system/workspace.js";

export type Notify = (message: string, level?: "info" | "warning") => void;

/** What one command has open. Only a command's top function holds it, and hands each step its part. */
export interface Session {
  workspace: Workspace;
  engines: Engines;
  policy: CachePolicy;
  signal: AbortSignal;
}

export interface SessionOptions {
  offline?: boolean;
  refresh?: boolean;
  signal?: AbortSignal;
  notice?: Notify;
}

/** Returns once all work that `use` started has ended. No engine is connected until something needs it. */
export function withSession<T>(options: SessionOptions, use: (session: Session) => Promise<T>): Promise<T> {
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(0, signal);
  const policy = cachePolicy(options);
  return withWorkspace(policy.offline, async (workspace) => {
    const engines = new Engines(workspace, { signal, notice: options.notice });
    try {
      return await use({ workspace, engines, policy, signal });
    } finally {
      await workspace.work.settled();
      await engines.close();
    }
  });
}
