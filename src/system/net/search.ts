// A file that is known by its checksum may come from any place that has it.

import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError, type Failure } from "../../base/failure.js";
import type { Download, Elsewhere } from "./download.js";
import { missing } from "./faults.js";
import { type Persistence, persist } from "./persist.js";
import { readAnswer, type Transfer, transfer } from "./transfer.js";

export interface Search extends Persistence, Omit<Transfer, "stallMs"> {
  /** The servers that have not answered in this run. They are asked last, so that only a few files wait for one. */
  silent: Set<string>;
}

type Place = Elsewhere["places"][number];

const SERVERS_FAULTS = ["network", "download-missing", "checksum-mismatch"];

/** Gets a download into `file`, from its own URL or else from the first other place that has it. */
export async function search(job: Search, file: string): Promise<void> {
  const { url, name, elsewhere } = job.download;
  if (!elsewhere) return fetchFrom(job, url, file);
  const isSilent = (place: Place): number => Number(job.silent.has(serverOf(place.url)));
  const failures: Failure[] = [];
  for (const place of [{ url }, ...elsewhere.places].sort((a, b) => isSilent(a) - isSilent(b))) {
    try {
      const found = await fetchAt(job, place, file);
      if (found !== url) job.log(`debfarm: took ${name} from ${withoutCredentials(found)}\n`);
      return;
    } catch (error) {
      const failure = serversFault(error);
      if (failure.kind === "network") job.silent.add(serverOf(place.url));
      failures.push(failure);
    }
  }
  throw new DebfarmError("build", {
    kind: failures.some(({ kind }) => kind === "network") ? "network" : "locked-missing",
    message: `the locked ${name} is not in the cache, and no server gave it`,
    hint: elsewhere.hint,
    lines: failures.map(({ message }) => message),
  });
}

function fetchFrom(job: Search, url: string, file: string): Promise<void> {
  const download = { ...job.download, url };
  return persist(download, job, () => transfer({ ...job, download, stallMs: job.patience.stallMs }, file));
}

/** Returns the URL that gave the file. */
async function fetchAt(job: Search, { url, find }: Place, file: string): Promise<string> {
  const download: Download = { ...job.download, url, size: undefined };
  const ask = (): Promise<string> => readAnswer({ ...job, download, stallMs: job.patience.stallMs });
  let last: unknown = missing(download, "the server's answer names no such file");
  for (const found of find ? find(await persist(download, job, ask)) : [url]) {
    try {
      await fetchFrom(job, found, file);
      return found;
    } catch (error) {
      serversFault(error);
      last = error;
    }
  }
  throw last;
}

/** Any other error, such as a full disk, ends the search. */
function serversFault(error: unknown): Failure {
  const [failure] = error instanceof DebfarmError ? error.failures : [];
  if (failure && SERVERS_FAULTS.includes(failure.kind)) return failure;
  throw error;
}

function serverOf(url: string): string {
  return URL.canParse(url) ? new URL(url).origin : url;
}
