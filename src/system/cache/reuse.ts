import type { BuildName, Fingerprint, StoredResult } from "../../model/result.js";
import { explainChange, fingerprintKey } from "./fingerprint.js";
import { lastFingerprint } from "./history.js";
import { findResult } from "./results.js";

export type Reuse = { stored: StoredResult } | { reasons: string[] };

/**
 * The stored result that can stand in for a build, or the reasons why the build has to run.
 * `trusted` names the shared cache whose results count as this project's own.
 */
export async function decideReuse(
  cache: string,
  name: BuildName,
  { key, fingerprint }: { key: string; fingerprint: Fingerprint },
  trusted?: string,
): Promise<Reuse> {
  const stored = await findResult(cache, key);
  const from = stored?.details.sharedCache?.name;
  if (stored && (from === undefined || from === trusted)) return { stored };
  const last = await lastFingerprint(cache, name);
  // One project's trust in a shared cache does not extend to another project that has the same files.
  if (stored && last && fingerprintKey(last) === key) return { stored };
  if (stored)
    return { reasons: [`its stored result rests on the shared cache ${from}, which this run does not use`] };
  if (!last) return { reasons: ["not built before"] };
  const changes = explainChange(last, fingerprint);
  return { reasons: changes.length > 0 ? changes : ["its stored result is gone or damaged"] };
}
