// What a lock file holds. Its words reach dpkg's arguments, paths and URLs, so each has a narrow form.

import * as z from "zod/mini";
import { DOWNLOAD_KINDS } from "../../inputs/fetch/fetchers.js";
import { ANSWER_HEADERS } from "../../model/answers.js";
import type { Target } from "../../model/matrix.js";

/**
 * Format 2 adds recorded answers, toolchains and the keys of PPAs, and format 3 adds `hybrid`.
 * A lock is written in the oldest format that can hold it.
 */
export const LOCK_FORMAT = 3;

const matching = (pattern: RegExp): z.ZodMiniString<string> => z.string().check(z.regex(pattern));
const name = matching(/^[a-z0-9][\w+.-]*$/i);
const version = matching(/^[\w.+:~-]+$/);
const arch = matching(/^[a-z0-9-]+$/);
const sha256 = matching(/^[0-9a-f]{64}$/);
const size = z.int().check(z.nonnegative());
const line = matching(/^\P{Cc}*$/u);

const url = matching(/^https?:\/\/[!-~]+$/).check(z.refine((text) => URL.canParse(text)));
const header = matching(/^[\t -~\x80-\xff]*$/);

/** From the distro's archive, or from the matrix's first, second… entry of `repos`. */
const downloaded = z.strictObject({
  name,
  version,
  arch,
  sha256,
  size,
  from: matching(/^(archive|repo [1-9]\d*)$/),
  /** Below that archive's URL, and escaped as in one. */
  path: matching(/^(?!.*(^|\/)(\.|%2e){2}(\/|$))[!-[\]-~]+$/i),
});

/** A .deb in `install`. */
const given = z.strictObject({ name, version, arch, sha256, size, from: z.literal("file") });

/** From another of `packages`. It follows from that source, so only what it needs is recorded. */
const built = z.strictObject({ name, arch, from: z.literal("built"), needs: z.array(line) });

const installation = z.strictObject({
  packages: z.array(z.union([downloaded, given, built])),
  /** dpkg's runs, as apt ordered them. */
  order: z.array(matching(/^(unpack|configure|remove)( [a-z0-9][\w+.:-]*)+$/i)),
});

const section = z.strictObject({
  section: z.enum(["base", "toolchain", "deps", "own"]),
  digest: z.optional(matching(/^sha256:[0-9a-f]{64}$/)),
  /** What came with a pulled image or through the user's own steps. Without a version: what they removed. */
  found: z.optional(z.array(z.strictObject({ name, version: z.optional(version), arch }))),
  install: z.optional(z.array(installation)),
  /** The native helpers, by the architecture of the engine that runs them. */
  helpers: z.optional(z.record(arch, installation)),
});

const fetched = z.strictObject({
  kind: z.enum(DOWNLOAD_KINDS),
  name: line,
  version: z.optional(line),
  file: z.optional(matching(/^(?!\.\.?$)[^/\p{Cc}]+$/u)),
  url: z.optional(url),
  sha256,
});

const answer = z.strictObject({
  name: url,
  hidden: z.optional(sha256),
  method: z.optional(z.enum(["HEAD", "POST"])),
  accept: z.optional(header),
  gitProtocol: z.optional(header),
  post: z.optional(matching(/^[\w+/=]*$/)),
  status: z.int().check(z.gte(200), z.lte(499)),
  headers: z.optional(z.partialRecord(z.enum(ANSWER_HEADERS), header)),
  size,
  sha256,
  kind: z.enum(["artefact", "index", "file", "pack"]),
});

const build = z.strictObject({
  /** What the choice of packages answered: relations and settings, by name. */
  asked: z.record(line, z.array(line)),
  /** When it was locked, where the distro's snapshot service goes by time. */
  date: z.optional(matching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/)),
  /** In the file, `sameAs` stands for the section in this place of another package of the target. */
  sections: z.array(z.union([section, z.strictObject({ sameAs: name })])),
  /** The packages whose programs may run natively, by the engine's architecture. */
  accelerated: z.optional(z.record(arch, z.array(name))),
  /** The architectures of the engines for which it was locked with `foreign: hybrid`. */
  hybrid: z.optional(z.record(arch, z.literal(true))),
  /** The fingerprint of each PPA's key. */
  ppas: z.optional(z.record(line, matching(/^[0-9A-F]{40}$/))),
  fetched: z.optional(z.array(fetched)),
  recorded: z.optional(z.array(answer)),
});

export const lockSchema = z.strictObject({
  format: z.literal([1, 2, LOCK_FORMAT]),
  targets: z.record(matching(/^[\w.+-]+\/[\w.+-]+\/[a-z0-9-]+$/), z.record(name, build)),
});

export type WrittenLock = z.output<typeof lockSchema>;
export type Installation = z.output<typeof installation>;
export type LockedPackage = Installation["packages"][number];
export type DownloadedPackage = z.output<typeof downloaded>;
export type LockedSection = z.output<typeof section>;
export type LockedBuild = Omit<z.output<typeof build>, "sections"> & { sections: LockedSection[] };
export type Asked = LockedBuild["asked"];

/** By target, then by source package. */
export type Lock = Map<string, Map<string, LockedBuild>>;

/** What a build with --locked has to keep to. */
export interface Pin {
  file: string;
  target: Target;
  sourcePackage: string;
  /** Absent where the lock file does not know the build. */
  build?: LockedBuild;
}
