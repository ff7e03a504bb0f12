/** What a rebuild varies, because it must not matter. */
export const ASPECTS = ["clock", "cores", "order", "hostname"] as const;
export type Aspect = (typeof ASPECTS)[number];

/** A file inside a package or tarball that is not the same in both. */
export interface MemberDifference {
  /** A package's control files are under DEBIAN/. */
  path: string;
  /** Such as "content" or "mode 644 -> 755". */
  how: string;
}

export interface ComparedFile {
  name: string;
  /** `missing`: there is nothing to compare it with. `not-rebuilt`: the rebuild did not make it. */
  outcome: "identical" | "different" | "missing" | "not-rebuilt";
  /** `path` is relative to the output folder. */
  original?: { path: string; size: number; sha256: string };
  /** `path` is set where the file was kept. */
  rebuilt?: { path?: string; size: number; sha256: string };
  /** Empty where only the order or the compression differs; absent where the file could not be looked into. */
  members?: MemberDifference[];
  /** diffoscope's, relative to the output folder. */
  report?: string;
}

/** What `verify` found for one build. */
export interface Verification {
  varied: Aspect[];
  files: ComparedFile[];
}
