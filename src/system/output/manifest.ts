import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError, kindOf } from "../../base/failure.js";
import { errorCode, explainDiskError } from "../../base/files.js";
import type { Foreign } from "../../model/matrix.js";
import type { Artifact } from "../../model/report.js";
import { writeAtomically } from "../cache/temp-names.js";

export const MANIFEST = ".debfarm-manifest.json";
const SCHEMA = 1;

/** What debfarm wrote in an output folder. */
export interface Manifest {
  schema: typeof SCHEMA;
  builds: ManifestBuild[];
}

export interface ManifestBuild {
  target: string;
  package: string;
  /** The last attempt that succeeded. */
  built?: Built;
  /** Present while the last attempt is one that failed. */
  failed?: { version: string; log?: Artifact };
  /** What `verify` saved about a difference. */
  verification?: Artifact[];
}

export interface Built {
  version: string;
  /** The key of its fingerprint. */
  key: string;
  /** The files as they are in the folder now; signing changes them. */
  artifacts: Artifact[];
  /** Absent once a failed attempt's log has taken its name. */
  log?: Artifact;
  /** Another build has since replaced a file that this one's .changes lists. */
  incomplete?: boolean;
  origin?: Origin;
  /** It was built with --incremental. */
  incremental?: boolean;
  /** By job id, the digest of the .debs that each of its dependencies had when it was built. */
  needs?: Record<string, string>;
  /** Files beside the .changes that it does not list, such as provenance. */
  companions?: Artifact[];
  checks?: ManifestCheck[];
  /** `by` is the key's fingerprint. `unsigned` are the artifacts as the build left them. */
  signed?: { by: string; unsigned: Artifact[] };
}

/** What a build was made from, in terms that hold on any machine. */
export interface Origin {
  /** Digests, by a name that users know. */
  inputs: Record<string, string>;
  /** Set where --foreign won over the matrix. */
  foreign?: Foreign;
  locked?: boolean;
}

export interface ManifestCheck {
  name: string;
  /** `skipped`: there was nothing to check. */
  status: "passed" | "failed" | "skipped" | "not-run";
  /** The digest of its settings. */
  settings?: string;
  log?: Artifact;
}

// What an output folder holds beside the builds' files.

export const REPORT = "report.json";
/** In the folder itself, since two runs that share it need not share a cache. */
export const LOCK = ".debfarm-lock";

export function manifestOf(builds: ManifestBuild[]): Manifest {
  const name = (build: ManifestBuild): string => `${build.package} ${build.target}`;
  return { schema: SCHEMA, builds: builds.toSorted((a, b) => (name(a) < name(b) ? -1 : 1)) };
}

/** Undefined where debfarm has delivered nothing. A damaged manifest is the failure `manifest-damaged`. */
export async function readManifest(folder: string): Promise<Manifest | undefined> {
  const file = join(folder, MANIFEST);
  let manifest: Partial<Manifest> | undefined;
  try {
    manifest = JSON.parse(await readFile(file, "utf8"));
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    if (!(error instanceof SyntaxError)) throw explainDiskError(error, file);
  }
  if (typeof manifest?.schema === "number" && manifest.schema > SCHEMA)
    throw new DebfarmError("input", {
      kind: "manifest-too-new",
      message: "a newer debfarm wrote this output folder",
      hint: "Upgrade debfarm, or choose another folder with --out.",
      place: { file },
    });
  if (manifest?.schema === SCHEMA && Array.isArray(manifest.builds) && manifest.builds.every(isBuild))
    return { schema: SCHEMA, builds: manifest.builds };
  throw new DebfarmError("input", {
    kind: "manifest-damaged",
    message: "the output folder's manifest is damaged",
    hint: "Run `debfarm build`, which writes it anew.",
    place: { file },
  });
}

export function filesOf({ built, failed, verification = [] }: ManifestBuild): Artifact[] {
  const logs = [built?.log, failed?.log, ...(built?.checks ?? []).map(({ log }) => log)];
  return [...(built?.artifacts ?? []), ...(built?.companions ?? []), ...verification, ...logs].filter(
    (file) => file !== undefined,
  );
}

export function unsignedArtifacts({ signed, artifacts }: Built): Artifact[] {
  return signed?.unsigned ?? artifacts;
}

/** Whether a path has the form distro/codename/name, so that no record can point out of the folder. */
export function isOutputPath(path: unknown): boolean {
  const parts = typeof path === "string" ? path.split("/") : [];
  return parts.length === 3 && parts.every((part) => /^[^.\p{Cc}]\P{Cc}*$/u.test(part));
}

export function isArtifact(file: Artifact | null): boolean {
  return isOutputPath(file?.path) && typeof file?.size === "number" && typeof file.sha256 === "string";
}

function isBuild(build: ManifestBuild | null): boolean {
  if (typeof build?.target !== "string" || typeof build.package !== "string") return false;
  if (build.built !== undefined && !isBuilt(build.built)) return false;
  return Array.isArray(build.verification ?? []) && filesOf(build).every(isArtifact);
}

function isBuilt(built: Built | null): boolean {
  if (!Array.isArray(built?.artifacts)) return false;
  const { companions = [], checks = [], signed, origin } = built;
  return (
    Array.isArray(companions) &&
    Array.isArray(checks) &&
    checks.every((record) => typeof record?.name === "string") &&
    (signed === undefined || (Array.isArray(signed?.unsigned) && signed.unsigned.every(isArtifact))) &&
    (origin === undefined || origin?.inputs instanceof Object)
  );
}

/** With a damaged manifest no file is known to be ours, so none will be removed. */
export async function recordedBuilds(folder: string): Promise<ManifestBuild[]> {
  try {
    return (await readManifest(folder))?.builds ?? [];
  } catch (error) {
    if (kindOf(error) === "manifest-damaged") return [];
    throw error;
  }
}

/** Writes a .gitignore, but only if every file is ours: `*` would hide the user's files too. */
export async function hideFromGit(folder: string, builds: ManifestBuild[]): Promise<void> {
  const ours = new Set(builds.flatMap(filesOf).map(({ path }) => path.split("/")[0]));
  if (builds.length > 0) ours.add(REPORT);
  if ((await readdir(folder)).every((name) => name.startsWith(".debfarm-") || ours.has(name)))
    await writeAtomically(join(folder, ".gitignore"), "*\n");
}
