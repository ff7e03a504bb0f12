// The fetch step: everything that a build would download, got beforehand.
import type { Fetch, FetchedFile } from "../../model/downloads.js";
import { Pending } from "../../system/cache/policy.js";
import type { Fetched, FetchRequest } from "./fetcher.js";
import { FETCHERS } from "./fetchers.js";

/** Holds a build's downloads to what was chosen earlier. */
export interface PinnedDownloads {
  of(kind: FetchedFile["kind"]): FetchedFile[];
  /** Throws unless these are the pinned downloads of their kind. `setting` is where the matrix asks for them. */
  check(kind: FetchedFile["kind"], setting: string, found: FetchedFile[]): void;
}

/** Joins what every kind of download gives the build. */
export async function fetchInputs(
  wanted: Partial<Fetch>,
  request: FetchRequest,
  pins?: PinnedDownloads,
): Promise<Fetched> {
  const all: Fetched = { items: [], texts: {}, env: {} };
  for (const [key, fetcher] of FETCHERS) {
    const entries = wanted[key];
    if (!entries) continue;
    const { kind, asked } = fetcher;
    const fetched =
      entries.length > 0 ? await fetcher.fetch(entries, { ...request, pinned: pins?.of(kind) }) : undefined;
    // A kind that chooses nothing is pinned by the project's own files, so it can only be compared.
    if (!asked) pins?.check(kind, `fetch.${key}`, fetched?.items ?? []);
    if (!fetched) continue;
    if (fetched.download)
      await request.images.policy.onMiss(`its ${key}`, fetched.download).catch(unlessPending);
    all.items.push(...fetched.items);
    Object.assign(all.texts, fetched.texts);
    Object.assign(all.env, fetched.env);
    if (fetched.hook) all.hook = [...(all.hook ?? []), ...fetched.hook];
  }
  return all;
}

function unlessPending(error: unknown): void {
  if (!(error instanceof Pending)) throw error;
}

/** For the report. */
export function listFetched(
  { items, inImage = [] }: Fetched,
  others: FetchedFile[] = [],
): FetchedFile[] | undefined {
  const all = [...items.map(({ path: _path, ...told }) => told), ...inImage, ...others];
  return all.length > 0 ? all : undefined;
}
