import { dockerfileLayer, type Layer } from "../../src/inputs/images/layer.js";
import type { Recipe } from "../../src/inputs/images/recipe.js";
import type { ImageStore } from "../../src/inputs/images/store.js";
import { architecture } from "../../src/model/distros/architectures.js";
import type { PlanOptions } from "../../src/model/options.js";
import { load } from "./matrix-file.js";
import { withRunPipeline } from "./sessions.js";
import { never, recorder, runToEnd, tinyRoot } from "./tiny-image.js";

/**
 * Gets a chain of tiny images, one for each name, as a build gets its own. `made` has a line for each, which is
 * different whenever that image is made anew.
 */
export async function useChain(
  env: NodeJS.ProcessEnv,
  names: string[],
  options: PlanOptions,
  /** What the images claim to be for. Their programs are this machine's all the same. */
  label?: string,
): Promise<{ made: string[]; notices: string[] }> {
  const matrix = await load("targets: [debian/trixie/amd64]");
  const use = async (images: ImageStore): Promise<string[]> => {
    const engine = await images.engine.connect();
    const arch = architecture(label ?? engine.facts.arch);
    let parent: Layer | undefined;
    for (const name of names) {
      const root = parent ? [] : [{ name: "root.tar", content: await tinyRoot() }];
      parent = dockerfileLayer({ target: matrix.targets[0], rootArch: arch } as Recipe, {
        name: "test-chain",
        phase: "deps",
        parent,
        instructions: `${parent ? "" : "FROM scratch\nADD root.tar /\n"}RUN cat /proc/sys/kernel/random/uuid >> /made\n`,
        inputs: name,
        context: async () => root,
      });
    }
    const { id: image } = await images.ensure(parent as Layer, () => recorder());
    const { output } = await runToEnd(engine, { image, arch, command: ["cat", "/made"], online: false });
    return output.trim().split("\n");
  };

  const notices: string[] = [];
  const notice = (message: string): unknown => message.startsWith("waiting") || notices.push(message);
  const usual = process.env;
  process.env = { ...usual, ...env };
  try {
    const made = await withRunPipeline(
      matrix,
      { ...options, signal: never, notice },
      (pipeline, { policy }) => use(pipeline.imagesFor(matrix.targets[0], policy)),
    );
    return { made, notices };
  } finally {
    process.env = usual;
  }
}
