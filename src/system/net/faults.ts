import type { IncomingMessage } from "node:http";
import { withoutCredentials } from "../../base/credentials.js";
import { errorCode } from "../../base/disk-error.js";
import { DebfarmError } from "../../base/failure.js";
import type { Download } from "./download.js";

const PASSING_STATUSES = new Set([408, 425, 429, 500, 502, 503, 504]);
const CHECK_THE_NETWORK =
  "Check the connection, the mirror and the proxy variables, then run again; finished downloads are kept.";

export const TRUST_THE_AUTHORITY = "To trust a private authority, name its file in NODE_EXTRA_CA_CERTS.";
export const CARRY_THEM_HERE =
  "Run once without --offline, or carry the locked inputs here with `debfarm lock --export` and `--import`.";

/** A fault that may be gone at the next attempt. */
export class PassingFault extends Error {
  readonly retryAfterMs: number;

  constructor(message: string, retryAfterMs = 0) {
    super(message);
    this.retryAfterMs = retryAfterMs;
  }
}

/** Undefined for a status that another attempt would only meet again. */
export function passingStatus({ statusCode = 0, headers }: IncomingMessage): PassingFault | undefined {
  if (!PASSING_STATUSES.has(statusCode)) return undefined;
  return new PassingFault(answered(statusCode), retryAfter(headers["retry-after"]));
}

/** Any fault of a connection may pass, except a certificate that is not trusted. Undefined for that. */
export function passingConnectionFault(error: unknown): PassingFault | undefined {
  if (error instanceof PassingFault) return error;
  const code = errorCode(error) ?? "";
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) return undefined;
  return new PassingFault(code === "ECONNRESET" ? "the connection was cut" : describeError(error));
}

export function statusFault(download: Download, response: IncomingMessage): Error {
  const { statusCode = 0 } = response;
  const cause = answered(statusCode);
  if (statusCode === 404 || statusCode === 410) return missing(download, cause);
  if (statusCode === 401 || statusCode === 403)
    return unreachable(download, cause, "Check the user name and password in the repository's URL.");
  if (statusCode === 407)
    return unreachable(download, cause, "Check the user name and password in the proxy variables.");
  if (statusCode >= 300 && statusCode < 400)
    return unreachable(download, `${cause}, a redirect that goes round in circles or leaves HTTP`);
  return passingStatus(response) ?? unreachable(download, cause);
}

export function connectionFault(download: Download, error: unknown): Error {
  if (error instanceof DebfarmError) return error;
  return passingConnectionFault(error) ?? unreachable(download, describeError(error), TRUST_THE_AUTHORITY);
}

export function unreachable(download: Download, cause: string, hint = CHECK_THE_NETWORK): DebfarmError {
  return failure("network", download, cause, hint);
}

export function missing(download: Download, cause: string): DebfarmError {
  const hint =
    "The archive may have replaced it: run again with --refresh. If it stays missing, check the URL.";
  return failure("download-missing", download, cause, hint);
}

export function mismatch(download: Download, cause: string): DebfarmError {
  const hint =
    "A mirror that is being updated does this: run again with --refresh. If you pinned the checksum, find out why the file changed.";
  return failure("checksum-mismatch", download, cause, hint);
}

export function notCached(
  downloads: Pick<Download, "name">[],
  hint = "Run once without --offline.",
): DebfarmError {
  const names = downloads.map(({ name }) => name);
  const more = names.length > 10 ? ` and ${names.length - 10} more` : "";
  return new DebfarmError("build", {
    kind: "offline",
    message: `--offline forbids downloading what the cache lacks: ${names.slice(0, 10).join(", ")}${more}`,
    hint,
  });
}

function failure(kind: string, { name, url }: Download, cause: string, hint: string): DebfarmError {
  const message = `cannot download ${name} from ${withoutCredentials(url)}: ${cause}`;
  return new DebfarmError("build", { kind, message, hint });
}

function answered(status: number): string {
  return `the server answered HTTP ${status}`;
}

/** Trying several addresses fails with an AggregateError, which has a code but no message. */
function describeError(error: unknown): string {
  return (error instanceof Error && error.message) || (errorCode(error) ?? "");
}

/** The header holds either seconds or a date. */
function retryAfter(header = ""): number {
  return (/^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()) || 0;
}
