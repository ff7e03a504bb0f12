import type { FetchedFile } from "../../model/events.js";

/** Where a build container has what was fetched. */
export const FETCH_FOLDER = "/build/in/fetch";

/** A download that lies in the pool. */
export interface Item extends FetchedFile {
  /** Its path below FETCH_FOLDER. */
  path: string;
}

/** What one kind of `fetch` gives a build. */
export interface Fetched {
  items: Item[];
  /** Small files that go with them, by their path below FETCH_FOLDER. */
  texts: Record<string, string>;
  /** What makes the build's tools look there. */
  env: Record<string, string>;
}

/** All kinds together. */
export interface Downloads extends Fetched {
  /** The cache whose pool has the items. */
  cache: string;
}

/** What downloads with pip, in dockerfiles/fetch/. */
export const PIP_SCRIPTS = ["pip.sh", "pip-download.py", "ask-backend.py"];

export const NOTHING: Fetched = { items: [], texts: {}, env: {} };
