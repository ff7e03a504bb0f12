export interface Download {
  /** http, https, or apt's file and copy. May hold credentials. */
  url: string;
  sha256: string;
  size?: number;
  /** For messages. */
  name: string;
  /** Where to look when `url` does not give the file. */
  fallbacks?: Fallbacks;
}

export interface Fallbacks {
  /** Tried in turn. With `find`, `url` is a query, and `find` reads the file's URLs from its answer. */
  places: { url: string; find?(answer: string): string[] }[];
  /** The hint for when no place has the file. */
  hint: string;
}
