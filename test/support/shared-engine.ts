import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/** The cache that all tests share. It outlives a run, so that images are made once a machine. */
export function sharedCache(): string {
  return resolve(process.env.DEBFARM_TEST_CACHE || join(tmpdir(), "debfarm-test"));
}

/** Names the cache and the engine outright, so that a test with a cache of its own starts no second engine. */
export async function sharedEnvironment(): Promise<Record<string, string>> {
  const cache = sharedCache();
  if (process.env.DOCKER_HOST) return { DEBFARM_CACHE: cache, DOCKER_HOST: process.env.DOCKER_HOST };
  const { connectEngine } = await import("../../src/system/engine/connect.js");
  const engine = await connectEngine({ cache, notice: console.log });
  engine.close();
  return { DEBFARM_CACHE: cache, DOCKER_HOST: engine.facts.endpoint };
}
