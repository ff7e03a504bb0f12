import { parseRegistryAddress, type RegistryAddress } from "../../system/registry/address.js";

export interface SharedCacheSettings {
  address: RegistryAddress;
  readOnly: boolean;
}

export interface SharedCacheOptions {
  /** REGISTRY/PATH. It replaces the matrix's whole `shared-cache`; false means none. */
  sharedCache?: string | false;
  /** Take from the shared cache, and add nothing to it. */
  sharedCacheReadOnly?: boolean;
}

/** From the matrix's key, in its short or long form. */
export function sharedCacheFrom(
  written: RegistryAddress | { registry?: RegistryAddress; "read-only"?: boolean },
): SharedCacheSettings | undefined {
  if ("origin" in written) return { address: written, readOnly: false };
  return written.registry && { address: written.registry, readOnly: written["read-only"] ?? false };
}

export function chooseSharedCache(
  ofMatrix: SharedCacheSettings | undefined,
  { sharedCache, sharedCacheReadOnly = false }: SharedCacheOptions,
): SharedCacheSettings | undefined {
  if (sharedCache === false) return undefined;
  if (sharedCache !== undefined)
    return { address: parseRegistryAddress(sharedCache), readOnly: sharedCacheReadOnly };
  return ofMatrix && { ...ofMatrix, readOnly: ofMatrix.readOnly || sharedCacheReadOnly };
}
