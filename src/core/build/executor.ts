import type { ImageStore } from "../../inputs/images/store.js";
import type { Container, ContainerSpec } from "../../system/engine/interface.js";
import type { Runnable } from "../../system/watchdog.js";
import type { BuildProgress } from "./progress.js";
import type { Resolved } from "./resolved.js";

/** A build's place in its engine's queue. */
export interface BuildSlot {
  /** Runs `work` when there is room for it, with its share of the cores. */
  withBuildSlot<T>(work: (cores: number) => Promise<T>): Promise<T>;
  /** For a build that runs without `withBuildSlot`: lets the next one get ready. */
  makeRoom?(): void;
}

/** What a build needs of its container. Without `commit`, a failed tree is not kept. */
export type BuildContainer = Runnable &
  Pick<Container, "put" | "get"> &
  Partial<Pick<Container, "commit" | "runBeside">>;

export interface ContainerRequest {
  resolved: Resolved;
  images: ImageStore;
  /** The id of the build's image, which `images` has made. */
  image: string;
  spec(cores: number): ContainerSpec;
  slot: BuildSlot;
  progress: BuildProgress;
  /** A scratch folder that lasts as long as the build. */
  folder: string;
  /** Kills the container. */
  signal: AbortSignal;
}

/** Provides the container that a build runs in. */
export interface Executor {
  /** For one that has machines besides the engine: whether any of them, as last seen, has this architecture. */
  hasMachinesFor?(arch: string): Promise<boolean>;
  /** Asks those machines, so that `hasMachinesFor` no longer rests on what was stored. */
  confirm?(): Promise<unknown>;
  withContainer<T>(request: ContainerRequest, use: (container: BuildContainer) => Promise<T>): Promise<T>;
}

/** Runs each build on the engine that made its image. */
export const ENGINE_EXECUTOR: Executor = {
  withContainer({ resolved: { strategy }, images, spec, slot, progress, signal }, use) {
    progress.enter("build", { strategy, waiting: true });
    return slot.withBuildSlot(async (cores) => {
      const engine = await images.engine.connect();
      progress.enter("build", { strategy });
      return engine.withContainer(spec(cores), signal, use);
    });
  },
};
