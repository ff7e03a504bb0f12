import type { Pin } from "../../features/lock/schema.js";
import type { Scope } from "../../inputs/images/recipe.js";
import type { Foreign, Target } from "../../model/matrix.js";
import type { BuildName, CheckedFile } from "../../model/result.js";
import type { Source } from "../../model/source.js";

/** One source, to be built for one target. */
export interface Job {
  /** Names it in events. */
  id: string;
  name: BuildName;
  target: Target;
  source: Source;
  version: string;
  /** debian/changelog as it is staged. */
  changelog: Buffer;
  scope: Scope;
  /** What it makes: the target's `build` if it has the release's source package, else "binary". */
  makes: "binary" | "full" | "source";
  /** The orig tarballs, for a job that makes a source package. */
  originals: CheckedFile[];
  /** The ids of the jobs that it takes packages from. They come before it in a list of jobs. */
  needs: string[];
  /** Set if it has checks to run: the ids of the other jobs whose packages they take, in any order. */
  checkNeeds?: string[];
  /** Paths of the .debs that this run has built and that its dependencies may come from. */
  builtDebs: string[];
  foreign: Foreign;
  /** Set under --locked. */
  locked?: Pin;
  /** Why there is nothing to build. */
  skip?: string;
  notes: string[];
}

/** The words that choose a job on the command line, for hints. */
export function selectionOf({ id, name }: Job): string {
  return id === name.target ? id : `-p ${name.package} ${name.target}`;
}
