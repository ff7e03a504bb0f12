// What the output folder's manifest says about a build's checks.

import { digestOf } from "../../base/hash.js";
import type { CheckSettings } from "../../model/checks.js";
import type { ManifestCheck } from "../../system/output/manifest.js";
import type { Check, Checks } from "./check.js";

/** Covers the settings that make a check stricter, in terms that hold on any machine. */
export function settingsDigest(check: Check | undefined, settings: CheckSettings): string {
  return digestOf(check?.strictness?.(settings) ?? []).slice(0, 16);
}

/** Why a build's packages may not be published, or undefined if they have passed all that the matrix asks for. */
export function whyNotChecked(
  checks: Checks,
  settings: CheckSettings,
  records: ManifestCheck[] = [],
): string | undefined {
  const reasons = settings.checks.flatMap((name) => {
    const record = records.find((each) => each.name === name);
    if (record?.status === "failed") return `its ${name} check failed`;
    if (record?.status !== "passed" && record?.status !== "skipped") return `its ${name} check has not run`;
    return record.settings === settingsDigest(checks.get(name), settings)
      ? []
      : `the settings of its ${name} check have changed`;
  });
  return reasons.join(", and ") || undefined;
}
