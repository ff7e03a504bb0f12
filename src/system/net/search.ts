// A file that is known by its checksum may come from any place that has it.

import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError, type Failure } from "../../base/failure.js";
import type { Download, Fallbacks } from "./faults.js";
import { missing, unreachable } from "./faults.js";
import { withRetries } from "./retry.js";
import { readAnswer, type Transfer, transfer } from "./transfer.js";

interface Search extends Transfer {
  log(line: string): void;
  /** Servers that have failed to answer in this run. They are asked last, so that few files wait for them. */
  unresponsive: Set<string>;
}

type Place = Fallbacks["places"][number];

const SERVER_FAULTS = ["network", "download-missing", "checksum-mismatch"];

/** Gets a download into `file`, from its own URL or else from the first other place that has it. */
export async function search(job: Search, file: string): Promise<void> {
  const { url, name, fallbacks } = job.download;
  if (!fallbacks) {
    return fetchFrom(job, url, file).catch(async (error: unknown) => {
      const { movesTo } = job.download;
      if (!movesTo || serverFault(error).kind !== "download-missing") throw error;
      await fetchFrom(job, movesTo, file).catch(() => Promise.reject(error));
    });
  }
  const isUnresponsive = (place: Place): number => Number(job.unresponsive.has(serverOf(place.url)));
  const failures: Failure[] = [];
  for (const place of [{ url }, ...fallbacks.places].sort((a, b) => isUnresponsive(a) - isUnresponsive(b))) {
    try {
      const found = await fetchAt(job, place, file);
      if (found !== url) job.log(`debfarm: took ${name} from ${withoutCredentials(found)}\n`);
      return;
    } catch (error) {
      const failure = serverFault(error);
      if (failure.kind === "network") job.unresponsive.add(serverOf(place.url));
      failures.push(failure);
    }
  }
  throw new DebfarmError("build", {
    kind: failures.some(({ kind }) => kind === "network") ? "network" : "locked-missing",
    message: `the locked ${name} is not in the cache, and no server gave it`,
    hint: fallbacks.hint,
    lines: failures.map(({ message }) => message),
  });
}

/** A server's short answer, which has no checksum. */
export function ask(job: Search): Promise<Buffer> {
  return retried(job, readAnswer);
}

function retried<T>(job: Search, attempt: (job: Transfer) => Promise<T>): Promise<T> {
  const giveUp = (cause: string): Error => unreachable(job.download, cause);
  const onRetry = (cause: string, ms: number): void =>
    job.log(`${job.download.name}: ${cause}; trying again in ${ms / 1000} s\n`);
  return withRetries({ ...job, giveUp, onRetry }, () => attempt(job));
}

function fetchFrom(job: Search, url: string, file: string): Promise<void> {
  return retried({ ...job, download: { ...job.download, url } }, (each) => transfer(each, file));
}

/** Returns the URL that gave the file. */
async function fetchAt(job: Search, { url, find }: Place, file: string): Promise<string> {
  const download: Download = { ...job.download, url, size: undefined };
  let last: unknown = missing(download, "the server's answer names no such file");
  for (const found of find ? find(String(await ask({ ...job, download }))) : [url]) {
    try {
      await fetchFrom(job, found, file);
      return found;
    } catch (error) {
      serverFault(error);
      last = error;
    }
  }
  throw last;
}

/** Any other error, such as a full disk, ends the search. */
function serverFault(error: unknown): Failure {
  const [failure] = error instanceof DebfarmError ? error.failures : [];
  if (failure && SERVER_FAULTS.includes(failure.kind)) return failure;
  throw error;
}

function serverOf(url: string): string {
  return URL.canParse(url) ? new URL(url).origin : url;
}
