import type { Failure } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import type { Foreign, Target } from "../../model/matrix.js";
import type { BuildName } from "../../model/result.js";
import type { Scope, Source } from "../../model/source.js";
import type { Resolver } from "./resolver.js";

/** One source, to be built for one target. */
export interface Job {
  /** Names it in events. */
  id: string;
  name: BuildName;
  target: Target;
  source: Source;
  version: string;
  /** debian/changelog as the packages have it. */
  changelog: Buffer;
  /** What debian/rules sees of both. */
  staged: { version: string; changelog: Buffer };
  scope: Scope;
  /** What it makes: the target's `build` if it has the release's source package, else "binary". */
  makes: "binary" | "full" | "source";
  /** Runs in the place of dpkg-buildpackage: a script of dockerfiles/build/, and the one file that it leaves. */
  step?: { script: string; args: string[]; output: string };
  /** The orig tarballs, for a job that makes a source package. */
  originals: CheckedFile[];
  /** The ids of the jobs that it takes packages from. They come before it in a list of jobs. */
  needs: string[];
  /** Set if it has a follow-up task: the ids of the other jobs whose packages that task takes, in any order. */
  followUpNeeds?: string[];
  /** Paths of the .debs that this run has built and that its dependencies may come from. */
  builtDebs: string[];
  foreign: Foreign;
  resolver: Resolver;
  /** Why there is nothing to build. */
  skip?: string;
  /** Why it fails before its first step. */
  refusal?: Failure;
  /** For the report. */
  notes: string[];
  /** For the report too, and told as soon as the job starts. */
  warnings?: string[];
}

/** The words that choose a job on the command line, for hints. */
export function selectionOf({ id, name }: Job): string {
  return id === name.target ? id : `-p ${name.package} ${name.target}`;
}

/** The packages that a build's settings take: git for its repository, and what a relay's TLS needs. */
export function impliedPackages({ settings }: Target, { repository }: Source): string[] {
  return [...(repository ? ["git"] : []), ...(settings.record ? ["ca-certificates"] : [])];
}
