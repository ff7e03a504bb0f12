import type { SharedCacheSettings } from "../../model/matrix.js";
import type { SharedCacheOptions } from "../../model/options.js";
import { parseRegistryAddress } from "../../system/registry/address.js";

export function chooseSharedCache(
  ofMatrix: SharedCacheSettings | undefined,
  { sharedCache, sharedCacheReadOnly = false }: SharedCacheOptions,
): SharedCacheSettings | undefined {
  if (sharedCache === false) return undefined;
  if (sharedCache !== undefined)
    return { address: parseRegistryAddress(sharedCache), readOnly: sharedCacheReadOnly };
  return ofMatrix && { ...ofMatrix, readOnly: ofMatrix.readOnly || sharedCacheReadOnly };
}
