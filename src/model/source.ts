import type { DebfarmError } from "../base/failure.js";
import type { CheckedFile } from "../base/hash.js";
import type { TarEntry } from "../base/tar.js";
import type { FetchedFile } from "./downloads.js";

/** What a version template has as `{{git.NAME}}`. */
export const GIT_VALUES = ["count", "hash", "date", "time", "tag", "distance", "dirty"] as const;
export type GitValue = (typeof GIT_VALUES)[number];

export interface BinaryPackage {
  name: string;
  /** The words of its Architecture field. */
  architectures: string[];
  /** Its Build-Profiles field. */
  profiles?: string;
  /** Its Pre-Depends and Depends as written, with their substitution variables. */
  depends?: string;
  recommends?: string;
  provides?: string;
  multiArch?: string;
}

/** What debian/ says. */
export interface Packaging {
  name: string;
  version: string;
  /** The changelog's date, in seconds: SOURCE_DATE_EPOCH. */
  epoch: number;
  /** Its bytes, since it ships in the package and need not be UTF-8. */
  changelog: Buffer;
  /** debian/source/format */
  format: string;
  /** Those of the three Build-Depends and three Build-Conflicts fields that are set, each on one line. */
  relations: Record<string, string>;
  binaries: BinaryPackage[];
  /** debian/tests/control, unchecked. */
  tests?: string;
  /** The absolute path of the packaging folder, for messages. */
  folder: string;
  /** Asks git, the first time that a value is wanted. */
  git(name: GitValue): string;
  /** Set if the changelog is not the source's own. `versionError` says why `version` is only a stand-in. */
  generated?: { versionError?: DebfarmError };
  /** Set if the source gets its Python version from setuptools-scm. */
  setuptoolsScm?: { project?: string };
}

export interface StagedFile {
  /** Relative to the top of the staged tree. */
  path: string;
  kind: "file" | "executable" | "link";
  /** The sha256 of the content, or of a link's target. */
  sha256: string;
}

/** What a build gets of the source's git repository. */
export interface Repository {
  /** Covers all that git would answer. */
  digest: string;
  /** The files that dockerfiles/build/repository.sh reads, below /build/in. */
  entries(): Promise<TarEntry[]>;
}

/** A source as it was when it was read. */
export interface Source {
  /** The absolute path of its folder; for a .dsc or tarball, that of the matrix. */
  root: string;
  /** The .dsc or tarball that it came from. */
  archive?: { name: string; sha256: string };
  packaging: Packaging;
  /** Sorted by path. */
  files: StagedFile[];
  /** The untracked paths among them, which `source.include` names. */
  included: string[];
  /** Covers `files` whole. */
  digest: string;
  /** Things the user should hear about, such as a submodule that is not checked out. */
  warnings: string[];
  /** The paths of the submodules that are not checked out. */
  absentSubmodules: string[];
  /** The credentials in its .npmrc and the like, to be hidden wherever a build's output goes. */
  secrets: string[];
  /** Set under `git: true`. */
  repository?: Repository;
  /** Set if `prepare` made this tree: the digest of what went in, and what it downloaded. */
  prepared?: { from: string; fetched: FetchedFile[] };
  /** Set if `prepare` has yet to run. The packaging is then only a stand-in. */
  isUnprepared?: boolean;
  /** The content of a staged file. */
  read(path: string): Promise<Buffer | undefined>;
  /** Writes the deterministic tar, with paths relative to the top. Fails if a file changed since it was read. */
  writeTar(file: string, signal: AbortSignal): Promise<void>;
  /** Its orig tarballs, additional components included; none for a native package. */
  originals(): Promise<CheckedFile[]>;
  /** Files that are in the work tree but not staged, ignored ones too, for diagnoses. */
  unstaged(): Promise<string[]>;
}

/** Which of a source's binary packages a build makes. */
export type Scope = "any" | "all" | "both";
