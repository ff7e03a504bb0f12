import { createReadStream } from "node:fs";
import { fileURLToPath } from "node:url";
import { untilAborted } from "../../base/abort.js";
import { errorCode, explainDiskError, saveStream } from "../../base/files.js";
import type { Download } from "./faults.js";
import { connectionFault, mismatch, missing, statusFault, unreachable } from "./faults.js";
import type { HttpClient } from "./http-client.js";
import { type RetryPolicy, TransientFault } from "./retry.js";

export interface Transfer {
  download: Download;
  client: HttpClient;
  retry: RetryPolicy;
  signal: AbortSignal;
  /** Told how much this attempt has received so far. */
  onBytes(received: number): void;
}

const LONGEST_ANSWER_BYTES = 1 << 20;

export function isLocal({ url }: Download): boolean {
  return /^(file|copy):/i.test(url);
}

/** One attempt to get a download into `file`. It returns only if the checksum is right. */
export async function transfer(job: Transfer, file: string): Promise<void> {
  const { download, onBytes } = job;
  const body = isLocal(download) ? readLocal(job) : readRemote(job);
  const { sha256: actual } = await saveStream(body, file, (size) => {
    if (size > (download.size || Infinity))
      throw mismatch(download, `it is larger than the ${download.size} bytes expected`);
    onBytes(size);
  });
  if (actual !== download.sha256) throw mismatch(download, `its sha256 is ${actual}, not ${download.sha256}`);
}

/** One attempt to get a server's short answer, which has no checksum. */
export async function readAnswer(job: Transfer): Promise<Buffer> {
  let answer = Buffer.alloc(0);
  for await (const chunk of readRemote(job)) {
    answer = Buffer.concat([answer, chunk]);
    if (answer.length > LONGEST_ANSWER_BYTES) throw missing(job.download, "the server's answer is too long");
  }
  return answer;
}

async function* readLocal({ download, signal }: Transfer): AsyncGenerator<Buffer> {
  try {
    yield* createReadStream(fileURLToPath(download.url.replace(/^copy:/i, "file:")), { signal });
  } catch (error) {
    signal.throwIfAborted();
    if (errorCode(error) === "EACCES") throw explainDiskError(error);
    throw missing(
      download,
      errorCode(error) === "ENOENT" ? "there is no such file" : (error as Error).message,
    );
  }
}

async function* readRemote({
  download,
  client,
  retry: { stallMs },
  signal,
}: Transfer): AsyncGenerator<Buffer> {
  if (!/^https?:\/\//i.test(download.url) || !URL.canParse(download.url)) {
    const hint = "Check the URL; special characters in a password must be percent-encoded.";
    throw unreachable(download, "that is not an http, https or file URL", hint);
  }
  signal.throwIfAborted();
  const request = new AbortController();
  const abort = (): void => request.abort(signal.reason);
  signal.addEventListener("abort", abort);
  const stalled = `the server sent nothing for ${stallMs / 1000} s`;
  const stallTimer = setTimeout(() => request.abort(new TransientFault(stalled)), stallMs);
  try {
    const response = await untilAborted(client.get(new URL(download.url), request.signal), request.signal);
    if (response.statusCode !== 200) {
      response.destroy();
      throw statusFault(download, response);
    }
    let received = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      stallTimer.refresh();
      received += chunk.length;
      yield chunk;
    }
    request.signal.throwIfAborted();
    // If the server states no length, a cut connection looks like the end of the body.
    if (!response.headers["content-length"] && received < (download.size ?? 0))
      throw new TransientFault("the connection was cut");
  } catch (error) {
    signal.throwIfAborted();
    throw connectionFault(download, request.signal.reason ?? error);
  } finally {
    clearTimeout(stallTimer);
    signal.removeEventListener("abort", abort);
  }
}
