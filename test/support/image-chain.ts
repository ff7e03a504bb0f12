import { withServices } from "../../src/core/session.js";
import { dockerfileLayer, ensureImage, type Layer } from "../../src/inputs/images/layer.js";
import type { Recipe } from "../../src/inputs/images/recipe.js";
import { architecture } from "../../src/model/distros/architectures.js";
import type { PlanOptions } from "../../src/model/plan.js";
import type { Services } from "../../src/system/workspace.js";
import { load } from "./matrix-file.js";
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
  const use = async (services: Services): Promise<string[]> => {
    const engine = await services.machine.engine();
    const arch = architecture(label ?? engine.facts.arch);
    let parent: Layer | undefined;
    for (const name of names) {
      const root = parent ? [] : [{ name: "root.tar", content: await tinyRoot() }];
      parent = dockerfileLayer(services, { target: matrix.targets[0], rootArch: arch } as Recipe, {
        name: "test-chain",
        phase: "deps",
        parent,
        instructions: `${parent ? "" : "FROM scratch\nADD root.tar /\n"}RUN cat /proc/sys/kernel/random/uuid >> /made\n`,
        inputs: name,
        context: async () => root,
      });
    }
    const { id: image } = await ensureImage(services, parent as Layer, () => recorder());
    const { output } = await runToEnd(engine, { image, arch, command: ["cat", "/made"], online: false });
    return output.trim().split("\n");
  };

  const notices: string[] = [];
  const notice = (message: string): unknown => message.startsWith("waiting") || notices.push(message);
  const usual = process.env;
  process.env = { ...usual, ...env };
  try {
    const made = await withServices(
      { ...options, signal: never, sharing: { matrix, mayWrite: true }, notice },
      use,
    );
    return { made, notices };
  } finally {
    process.env = usual;
  }
}
