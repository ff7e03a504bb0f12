import type { FetchedFile } from "../../model/downloads.js";
import type { Fetcher } from "./fetcher.js";
import { files } from "./files.js";
import { npm } from "./npm/fetcher.js";
import { pip } from "./pip/fetcher.js";

/**
 * Every kind of download, by its key under `fetch`, in the order of fetching. pip is last, as it needs the
 * build's image: a mistake in any other kind shows without that wait.
 */
const BY_KEY = { files, npm, pip };

type ByKey = typeof BY_KEY;
type Entries = { [Key in keyof ByKey]: ReturnType<ByKey[Key]["read"]> };

declare module "../../model/downloads.js" {
  interface Fetch extends Entries {}
  interface DownloadKinds extends Record<ByKey[keyof ByKey]["kind"], true> {}
}

export const FETCHERS = Object.entries(BY_KEY) as [keyof ByKey, Fetcher<FetchedFile["kind"]>][];

export const DOWNLOAD_KINDS: FetchedFile["kind"][] = FETCHERS.map(([, { kind }]) => kind);

export function fetcherOf({ kind }: FetchedFile): Fetcher {
  return FETCHERS.find(([, fetcher]) => fetcher.kind === kind)?.[1] as Fetcher;
}
