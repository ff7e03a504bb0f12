import { digestOf } from "../../base/hash.js";
import type { LockedBuild, LockedSection } from "./schema.js";

/**
 * An engine can choose only its own native helpers. Those that another kind of engine chose stay for as long
 * as the packages that they match do, and so does the date. `dropped` are the architectures that had to go.
 */
export function keepOtherHelpers(
  now: LockedBuild,
  before: LockedBuild | undefined,
): { merged: LockedBuild; dropped: string[] } {
  if (!before) return { merged: now, dropped: [] };
  const others = Object.keys(before.accelerated ?? {}).filter((arch) => !now.accelerated?.[arch]);
  const withoutHelpers = ({ sections }: LockedBuild): string =>
    digestOf(sections.map((section) => ({ ...section, helpers: undefined })));
  if (withoutHelpers(now) !== withoutHelpers(before)) return { merged: now, dropped: others };

  const join = <T>(
    own?: Record<string, T>,
    earlier: Record<string, T> = {},
  ): Record<string, T> | undefined => {
    const entries = [
      ...Object.entries(own ?? {}),
      ...Object.entries(earlier).filter(([arch]) => others.includes(arch)),
    ];
    return entries.length > 0 ? Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1))) : undefined;
  };
  const sections = now.sections.map(
    (section, place): LockedSection => ({
      ...section,
      helpers: join(section.helpers, before.sections[place]?.helpers),
    }),
  );
  const date = digestOf(sections) === digestOf(before.sections) ? (before.date ?? now.date) : now.date;
  return {
    merged: {
      ...now,
      date,
      sections,
      accelerated: join(now.accelerated, before.accelerated),
      hybrid: join(now.hybrid, before.hybrid),
    },
    dropped: [],
  };
}
