import type { IncomingMessage } from "node:http";
import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError } from "../../base/failure.js";
import { errorCode } from "../../base/files.js";
import { listed } from "../../base/wording.js";
import { TransientFault } from "./retry.js";

const TRANSIENT_STATUSES = new Set([408, 425, 429, 500, 502, 503, 504]);
const NETWORK_HINT =
  "Check the connection, the mirror and the proxy variables, then run again; finished downloads are kept.";

export const PRIVATE_CA_HINT = "To trust a private authority, name its file in NODE_EXTRA_CA_CERTS.";
export const IMPORT_LOCK_HINT =
  "Run once without --offline, or carry the locked inputs here with `debfarm lock --export` and `--import`.";

export interface Download {
  /** http, https, or apt's file and copy. May hold credentials. */
  url: string;
  sha256: string;
  size?: number;
  /** For messages. */
  name: string;
  /** Where the file is if its release has left the archive. */
  movesTo?: string;
  /** Where to look when `url` does not give the file. */
  fallbacks?: Fallbacks;
}

export interface Fallbacks {
  /** Tried in turn. With `find`, `url` is a query, and `find` reads the file's URLs from its answer. */
  places: { url: string; find?(answer: string): string[] }[];
  /** The hint for when no place has the file. */
  hint: string;
}

/** Undefined for a status that a retry would not change. */
export function transientStatus({ statusCode = 0, headers }: IncomingMessage): TransientFault | undefined {
  if (!TRANSIENT_STATUSES.has(statusCode)) return undefined;
  return new TransientFault(answered(statusCode), retryAfter(headers["retry-after"]));
}

/** Every connection fault is transient except an untrusted certificate, for which this is undefined. */
export function transientConnectionFault(error: unknown): TransientFault | undefined {
  if (error instanceof TransientFault) return error;
  const code = errorCode(error) ?? "";
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) return undefined;
  return new TransientFault(code === "ECONNRESET" ? "the connection was cut" : describeError(error));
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
  return transientStatus(response) ?? unreachable(download, cause);
}

export function connectionFault(download: Download, error: unknown): Error {
  if (error instanceof DebfarmError) return error;
  return transientConnectionFault(error) ?? unreachable(download, describeError(error), PRIVATE_CA_HINT);
}

export function unreachable(download: Download, cause: string, hint = NETWORK_HINT): DebfarmError {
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
  const names = listed(
    downloads.map(({ name }) => name),
    10,
  );
  return new DebfarmError("build", {
    kind: "offline",
    message: `--offline forbids downloading what the cache lacks: ${names}`,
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
