import type { FetchedFile } from "../../model/downloads.js";
import { index, recorded } from "../record/downloads.js";
import { toolchain } from "../toolchains/makers.js";
import type { DownloadKind, Fetcher } from "./fetcher.js";
import { files } from "./files.js";
import { npm } from "./npm/fetcher.js";
import { pip } from "./pip/fetcher.js";

/**
 * Every kind of download, by its key under `fetch`, in the order of fetching. pip is last, as it needs the
 * build's image: a mistake in any other kind shows without that wait.
 */
const BY_KEY = { files, npm, pip };

/** The kinds that other settings bring. */
const OTHERS = [recorded, index, toolchain];

type ByKey = typeof BY_KEY;
type Entries = { [Key in keyof ByKey]: ReturnType<ByKey[Key]["read"]> };

declare module "../../model/downloads.js" {
  interface Fetch extends Entries {}
  interface DownloadKinds extends Record<(ByKey[keyof ByKey] | (typeof OTHERS)[number])["kind"], true> {}
}

export const FETCHERS = Object.entries(BY_KEY) as [keyof ByKey, Fetcher<FetchedFile["kind"]>][];

const KINDS = [...FETCHERS.map(([, fetcher]) => fetcher), ...OTHERS];

export const DOWNLOAD_KINDS: FetchedFile["kind"][] = KINDS.map(({ kind }) => kind);

export function fetcherOf({ kind }: FetchedFile): DownloadKind {
  return KINDS.find((each) => each.kind === kind) as DownloadKind;
}
