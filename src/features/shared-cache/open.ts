import type { Matrix } from "../../model/matrix.js";
import type { LinkOptions } from "./link.js";
import { chooseSharedCache, type SharedCacheOptions } from "./settings.js";
import type { SharedCache } from "./shared-cache.js";

export interface OpenOptions extends SharedCacheOptions {
  /** Without it no shared cache is used, whatever the matrix and the flags say. */
  sharing?: { matrix: Matrix; mayWrite: boolean };
  offline?: boolean;
  signal: AbortSignal;
  notice?: LinkOptions["notice"];
}

/** The shared cache that the flags or the matrix name. Its code is loaded only if there is one. */
export async function openSharedCache(options: OpenOptions): Promise<SharedCache | undefined> {
  const { sharing, offline = false, signal, notice = () => {} } = options;
  const settings = sharing && chooseSharedCache(sharing.matrix.sharedCache, options);
  if (!settings) return undefined;
  const { SharedCache } = await import("./shared-cache.js");
  return new SharedCache({
    ...settings,
    readOnly: settings.readOnly || !sharing.mayWrite,
    offline,
    signal,
    notice,
  });
}
