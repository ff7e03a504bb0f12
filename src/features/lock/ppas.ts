// Launchpad says which key signs a PPA. The lock keeps that, so that a change does not pass unseen.
import { DebfarmError } from "../../base/failure.js";
import { loadKey } from "../../inputs/apt/key.js";
import type { AptRunner } from "../../inputs/apt/runner.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { LockedBuild } from "./schema.js";

export async function ppaKeys(apt: AptRunner, { target, reporter }: Recipe): Promise<LockedBuild["ppas"]> {
  const keys: [string, string][] = [];
  for (const { key } of target.settings.repos)
    if ("url" in key && key.ppa)
      keys.push([key.ppa.name, (await loadKey(apt, key, reporter("deps"))).fingerprint ?? ""]);
  return keys.length > 0 ? Object.fromEntries(keys) : undefined;
}

export function requireSameKeys(file: string, now: LockedBuild, earlier?: LockedBuild): void {
  for (const [ppa, fingerprint] of Object.entries(now.ppas ?? {})) {
    const locked = earlier?.ppas?.[ppa];
    if (!locked || locked === fingerprint) continue;
    throw new DebfarmError("input", {
      kind: "bad-key",
      message: `Launchpad now names the key ${fingerprint} for ppa:${ppa}, and the lock has ${locked}`,
      hint: `If the PPA's page shows the new one, write \`key: {fingerprint: ${fingerprint}}\` beside \`ppa\`.`,
      place: { file },
    });
  }
}
