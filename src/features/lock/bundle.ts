// An export is a plain tar of one folder: the index, the lock file, and every input under its sha256.
import * as z from "zod/mini";

export const BUNDLE_FORMAT = 1;
export const BUNDLE_FOLDER = "debfarm-export";
export const INDEX = "index.json";
export const LOCK = "matrix.lock";

const sha256 = z.string().check(z.regex(/^[0-9a-f]{64}$/));

const image = z.object({
  /** The file that `docker save` made of it. */
  sha256,
  /** Its tag in that file. Its id may be another on the next engine. */
  savedAs: z.string().check(z.regex(/^debfarm\/exported:[0-9a-f]+$/)),
  tag: z.string().check(z.regex(/^debfarm\/(pulled|template):[\w.-]+$/)),
  /** name@sha256:… for a pulled image. */
  digest: z.optional(z.string()),
  /** Those that are built on it. */
  targets: z.array(z.string()),
});

export const indexSchema = z.object({
  format: z.literal(BUNDLE_FORMAT),
  /** The checksum of the lock file. */
  lock: sha256,
  files: z.array(sha256),
  images: z.array(image),
});

export type BundleIndex = z.output<typeof indexSchema>;
export type BundledImage = z.output<typeof image>;

export interface Carried {
  /** How many .debs and other downloads. */
  files: number;
  images: number;
  bytes: number;
}
