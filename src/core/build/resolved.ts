import { DebfarmError } from "../../base/failure.js";
import type { Reporters } from "../../base/reporter.js";
import type { Fetched } from "../../inputs/fetch/fetcher.js";
import type { Environment } from "../../inputs/images/environment.js";
import { withLanguageCaches } from "../../inputs/images/language-caches.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { Recording } from "../../inputs/record/recording.js";
import { relationsToMeet } from "../../inputs/source/build-depends.js";
import type { FetchedFile } from "../../model/downloads.js";
import type { Fingerprint } from "../../model/result.js";
import type { CachePolicy } from "../../system/cache/policy.js";
import { type Invocation, invocationFor, profilesFor } from "./invocation.js";
import type { Job } from "./job.js";
import type { StrategyChoice } from "./strategy.js";

/** A job whose image and command are decided. */
export interface ResolvedEnvironment extends StrategyChoice {
  job: Job;
  environment: Environment;
  invocation: Invocation;
  ccache: boolean;
  /** The archives of `toolchains`, which are in the image. */
  toolchains: FetchedFile[];
}

/** A job with every one of its inputs decided. */
export interface Resolved extends ResolvedEnvironment {
  fetched: Fetched;
  /** Set under `network: record`. */
  recording?: Recording;
  fingerprint: Fingerprint;
  key: string;
}

/** Chooses the packages of the build's image, and its command. */
export async function resolveEnvironmentOf(
  job: Job,
  choice: StrategyChoice,
  images: ImageStore,
  reporter: Reporters,
): Promise<ResolvedEnvironment> {
  const { source, scope, builtDebs, resolver } = job;
  const makers =
    job.target.settings.toolchains && job.makes !== "source"
      ? await import("../../inputs/toolchains/choose.js")
      : undefined;
  const settings = { ...job.target.settings, toolchains: await makers?.wantedToolchains(job.target, source) };
  const target = { ...job.target, settings };
  const isDisabled = [process.env, target.settings.env].some((env) => env.CCACHE_DISABLE !== undefined);
  const ccache = target.settings.ccache && !resolver.pinned && !isDisabled;
  const plain = await resolver.environment(images, {
    ...choice,
    target,
    // A source package alone is made without running debian/rules, so it needs no build dependencies.
    packaging: {
      ...source.packaging,
      relations: job.makes === "source" ? {} : relationsToMeet(source.packaging, settings),
    },
    scope,
    profiles: profilesFor(job, choice.strategy),
    builtDebs,
    ccache,
    reporter,
  });
  // It changes no byte, and a lock holds neither its source nor its tools.
  const environment =
    settings.buildCompiler && plain.acceleration && !resolver.pinned
      ? await (await import("../../inputs/images/native/built-compiler.js")).withBuiltCompiler(images, plain)
      : plain;
  const files =
    makers &&
    (resolver.pinned?.downloads.of("toolchain") ??
      (await makers.chooseToolchains(images, plain.recipe, source.root)));
  const { environment: whole, toolchains } = (files && makers.withToolchains(environment, files)) ?? {
    environment,
    toolchains: [],
  };
  return {
    ...choice,
    job,
    environment: withLanguageCaches(whole),
    invocation: invocationFor(job, choice),
    ccache,
    toolchains,
  };
}

export function refuseNetworkIfOffline({ target }: Job, { offline }: CachePolicy): void {
  if (!offline || !target.settings.network) return;
  throw new DebfarmError("input", {
    kind: "offline",
    message: `${target.id} has \`network: true\`, which --offline forbids`,
    hint: "Leave out --offline, or select other targets.",
    place: target.place,
  });
}
