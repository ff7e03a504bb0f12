import { privateEngine, stopPrivateEngine } from "../../src/system/engine/private-engine.js";
import { onCleanup, tempFolder } from "./cleanup.js";

/** An engine with no images and a cache with nothing in it, as a new colleague or CI runner has them. */
export async function emptyMachine(): Promise<{ env: { DOCKER_HOST: string; DEBFARM_CACHE: string } }> {
  const cache = tempFolder();
  onCleanup(() => stopPrivateEngine(cache));
  const answer = await privateEngine({ cache, env: process.env });
  if (!answer) throw new Error("This test needs dockerd as root, or podman");
  answer.agent.destroy();
  return { env: { DOCKER_HOST: answer.agent.endpoint.url, DEBFARM_CACHE: cache } };
}
