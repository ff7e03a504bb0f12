// Where an emulated build's time went, as dockerfiles/build/profile.pl sampled it.

import type { ProgramTime, Strategy } from "../../model/report.js";
import type { BuildProgress } from "./progress.js";
import type { Resolved } from "./resolved.js";

const LINE = /^debfarm: time: (\d+\.\d) s (native|emulated|own|tests) (\S+)$/;
/** A build is slow if its emulated programs took this long, and a third of its time. */
const SLOW_SECONDS = 20;
const MOST_NAMED = 3;

/** What would make these programs run natively in a build that already has swaps. */
const REMEDIES: [programs: RegExp, setting: string, strategies: Strategy[]][] = [
  [/^(rustc|rustdoc|cargo|node|npm|yarn|pnpm)$/, "`foreign: hybrid`", ["accelerated"]],
  [/^(cc1|cc1plus|lto1)$/, "`build-compiler: true`", ["accelerated", "hybrid"]],
];

export function reportProfile(progress: BuildProgress, { strategy, nativeArch }: Resolved): void {
  const profile = progress.recentLines().flatMap((line): ProgramTime[] => {
    const [, seconds, kind, program] = LINE.exec(line) ?? [];
    return program ? [{ program, kind: kind as ProgramTime["kind"], seconds: Number(seconds) }] : [];
  });
  if (profile.length === 0) return;
  progress.learn({ profile });
  const note = slownessNote(profile, strategy, nativeArch !== undefined);
  if (note) progress.remark(note);
}

export function slownessNote(
  profile: ProgramTime[],
  strategy: Strategy,
  canSwap: boolean,
): string | undefined {
  const sum = (times: ProgramTime[]): number => times.reduce((total, { seconds }) => total + seconds, 0);
  const emulated = profile.filter(({ kind }) => kind !== "native");
  if (sum(emulated) < Math.max(SLOW_SECONDS, sum(profile) / 3)) return undefined;

  const tests = emulated.filter(({ kind }) => kind === "tests");
  const slowest = [
    ...emulated.filter((each) => !tests.includes(each) && each.program !== "(others)"),
    { program: "its tests", seconds: sum(tests) },
  ]
    .filter(({ seconds }) => seconds >= 1)
    .sort((a, b) => b.seconds - a.seconds)
    .slice(0, MOST_NAMED);
  const named = slowest.map(({ program, seconds }) => `${program} ${Math.round(seconds)} s`).join(", ");
  const remedyFor = ({ program }: { program: string }): string[] =>
    REMEDIES.flatMap(([programs, setting, strategies]) =>
      programs.test(program) && strategies.includes(strategy) ? [setting] : [],
    );
  const [setting = "an `engine` of the target's architecture"] =
    strategy === "qemu" && canSwap ? ["`foreign: auto`"] : slowest.flatMap(remedyFor);
  return `emulation took ${Math.round(sum(emulated))} s (${named}); ${setting} would be faster`;
}
