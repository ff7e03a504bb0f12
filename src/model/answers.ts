// What `network: record` keeps of each request.

/** All of a request that can change its answer. */
export interface Question {
  /** The URL, without credentials. */
  name: string;
  /** The checksum of the whole URL, where `name` hides a part of it. */
  hidden?: string;
  /** Absent for GET. */
  method?: "HEAD" | "POST";
  accept?: string;
  gitProtocol?: string;
  /** The body of git's request, in base64. */
  post?: string;
}

/** The headers of an answer that a build gets. Dates and validators are not among them. */
export const ANSWER_HEADERS = [
  "content-type",
  "content-encoding",
  "content-disposition",
  "link",
  "location",
] as const;

export interface Answer extends Question {
  status: number;
  headers?: Partial<Record<(typeof ANSWER_HEADERS)[number], string>>;
  /** Of the body; for HEAD, of the body that GET would give. */
  size: number;
  sha256: string;
  /**
   * An `artefact` stays as it is for years. An `index` is text that changes, so a lock carries its bytes.
   * A `file` may change too, but is no text, so a lock has only its checksum. A `pack` is git's, which packs the
   * same objects differently each time, and checks them itself.
   */
  kind: "artefact" | "index" | "file" | "pack";
}

export const USUAL_LIMITS = { requests: 50_000, bytes: 16 * 2 ** 30 } as const;
