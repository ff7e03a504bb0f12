export interface Download {
  /** http, https, or apt's file and copy. May hold credentials. */
  url: string;
  sha256: string;
  size?: number;
  /** For messages. */
  name: string;
  /** Where to look when `url` does not give the file. */
  elsewhere?: Elsewhere;
}

export interface Elsewhere {
  /** Tried in turn. Each gives URLs of the file, for which it may read a server's answer to a question. */
  places: { url: string; find?(answer: string): string[] }[];
  /** For when none has it. */
  hint: string;
}

/** How long to put up with a server's faults. */
export interface Patience {
  attempts: number;
  /** Doubles after each attempt. */
  firstPauseMs: number;
  /** Also bounds a server's Retry-After. */
  longestPauseMs: number;
  /** How long a server may send nothing. */
  stallMs: number;
}
