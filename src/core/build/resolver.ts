import type { PinnedDownloads } from "../../inputs/fetch/fetch.js";
import { type Environment, resolveEnvironment } from "../../inputs/images/environment.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { PinnedAnswers } from "../../inputs/record/answers.js";
import type { Foreign, Target } from "../../model/matrix.js";
import type { StrategyChoice } from "./strategy.js";

/** Says which packages and downloads a build gets. */
export interface Resolver {
  /** Set where the answers were fixed beforehand. `entry` holds those for this build, if there are any. */
  pinned?: { entry: unknown; downloads: PinnedDownloads; answers(): PinnedAnswers };
  /** Further settings for the fingerprint, which keep its results apart from those of other resolvers. */
  marks?: Record<string, string>;
  /** May put another strategy in place of the one that suits the engine best. */
  strategy(best: StrategyChoice, foreign: Foreign): StrategyChoice;
  environment(images: ImageStore, recipe: Recipe): Promise<Environment>;
}

/** Gives the resolver for a source package on a target. */
export type Resolvers = (target: Target, sourcePackage: string) => Resolver;

/** Lets apt choose from the archives as they are today. */
export const APT_RESOLVER: Resolver = { strategy: (best) => best, environment: resolveEnvironment };
