import { SharedWork } from "../base/shared-work.js";
import { cacheFolder } from "../system/cache/cache.js";
import { EngineHandle } from "../system/engine/handle.js";

/** That of the default engine, as it was last seen. */
export async function engineArchitecture(notice?: (message: string) => void): Promise<string> {
  const engine = new EngineHandle(
    { cache: cacheFolder(), signal: new AbortController().signal, notice },
    new SharedWork(),
  );
  try {
    return (await engine.facts()).arch;
  } finally {
    await engine.close();
  }
}
