import { DebfarmError } from "../../../base/failure.js";

/** The engine answered a request with an error. */
export class EngineRefusal extends DebfarmError {
  readonly status: number;
  /** The engine's own words. */
  readonly reason: string;

  constructor(endpoint: string, action: string, status: number, reason: string) {
    super(
      "machine",
      isDiskFull(reason)
        ? diskFull(endpoint, action).failures[0]
        : { kind: "engine-error", message: `the engine at ${endpoint} could not ${action}: ${reason}` },
    );
    this.status = status;
    this.reason = reason;
  }
}

export function isDiskFull(text: string): boolean {
  return /no space left on device|disk quota exceeded/i.test(text);
}

export function diskFull(endpoint: string, action: string): DebfarmError {
  return new DebfarmError("machine", {
    kind: "disk-full",
    message: `the disk of the engine at ${endpoint} is full, so it could not ${action}`,
    hint: "Free some space there; `debfarm prune` removes what debfarm keeps.",
  });
}

export function engineLost(endpoint: string, reason: string): DebfarmError {
  return new DebfarmError("machine", {
    kind: "engine-lost",
    message: `the engine at ${endpoint} stopped answering: ${reason}`,
    hint: "Restart the engine if it is yours (debfarm restarts its private one), then run the command again.",
  });
}

/** For `.catch`: turns the given HTTP statuses into undefined. */
export function tolerate(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof EngineRefusal && statuses.includes(error.status)) return undefined;
    throw error;
  };
}

const CONNECTION_FAULTS: Record<string, string> = {
  ENOENT: "there is no such socket",
  EACCES: "permission denied",
  ECONNREFUSED: "nothing listens there",
  ECONNRESET: "it closed the connection",
  EPIPE: "it closed the connection",
  ERR_STREAM_PREMATURE_CLOSE: "it closed the connection",
};

export function describeConnectionFault(error: unknown): string {
  const { code = "", message, reason } = error as NodeJS.ErrnoException & { reason?: string };
  // OpenSSL's `reason` is the readable part of its message.
  return CONNECTION_FAULTS[code] ?? reason ?? message;
}

/** Gives the errors of dockerode and of the connection a kind. Others pass unchanged. */
export function translate(error: unknown, endpoint: string, action: string): unknown {
  if (!(error instanceof Error) || error instanceof DebfarmError) return error;
  const { statusCode, code } = error as { statusCode?: number; code?: unknown };
  if (statusCode) {
    const reason = error.message.replace(/^\(HTTP code \d+\) .*? - /, "").trim();
    return new EngineRefusal(endpoint, action, statusCode, reason);
  }
  return typeof code === "string" ? engineLost(endpoint, describeConnectionFault(error)) : error;
}
