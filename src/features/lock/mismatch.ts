import { basename } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import type { Asked, LockedBuild, Pin } from "./schema.js";

const NAMED_AT_MOST = 12;

export function lockedBuild(pin: Pin): LockedBuild {
  const { build } = pin;
  if (build) return build;
  throw mismatch(pin, [`it has no entry for ${pin.sourcePackage}`]);
}

export function mismatch({ file, target }: Pin, found: string[], otherFix = ""): DebfarmError {
  return new DebfarmError("input", {
    kind: "lock-mismatch",
    message: `${basename(file)} does not fit ${target.id}: ${found.join("; ")}`,
    hint: `${otherFix ? `${otherFix}, or run` : "Run"} \`debfarm lock ${target.id}\`, and commit the file.`,
    place: { file },
  });
}

/** Refuses the build unless each list has the same items as when it was locked. */
export function requireSame(pin: Pin, before: Asked, now: Asked): void {
  const labels = [...new Set([...Object.keys(before), ...Object.keys(now)])];
  const found = labels.flatMap((label) => difference(label, before[label] ?? [], now[label] ?? []) ?? []);
  if (found.length > 0) throw mismatch(pin, found, "Undo that");
}

function difference(label: string, before: string[], now: string[]): string | undefined {
  const only = (these: string[], others: string[]): string => {
    const known = new Set(others);
    return listed(
      these.filter((item) => !known.has(item)),
      NAMED_AT_MOST,
    );
  };
  const [added, dropped] = [only(now, before), only(before, now)];
  if (added && dropped) return `${label} now has ${added} in place of ${dropped}`;
  if (added) return `${label} now has ${added}`;
  return dropped ? `${label} no longer has ${dropped}` : undefined;
}
