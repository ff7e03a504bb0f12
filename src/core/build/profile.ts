// Where an emulated build's time went, as dockerfiles/build/profile.pl sampled it.

import { canMakeShim } from "../../inputs/images/native/toolchains/utilities.js";
import { hasSwaps, type ProgramTime, type Strategy } from "../../model/report.js";
import type { BuildProgress } from "./progress.js";
import type { Resolved } from "./resolved.js";

const LINE = /^debfarm: time: (\d+\.\d) s (native|emulated|own|tests) (\S+)$/;
/** A build is slow if its emulated programs took this long, and a third of its time. */
const SLOW_SECONDS = 20;
const MOST_NAMED = 3;

interface Situation {
  strategy: Strategy;
  canSwap: boolean;
  /** gcc has no native counterpart, and no lock rules out building one. */
  canBuildCompiler: boolean;
  /** The lock is from before most swaps, and has no native programs for them. */
  hasOldLock: boolean;
}

/** What would make these programs run natively in a build that already has swaps. */
const REMEDIES: [programs: RegExp, setting: string, applies: (situation: Situation) => boolean][] = [
  [/^(rustc|rustdoc|cargo|node|npm|yarn|pnpm)$/, "`foreign: hybrid`", (s) => s.strategy === "accelerated"],
  [/^(cc1|cc1plus|lto1)$/, "`build-compiler: true`", (s) => s.canBuildCompiler],
  [/^(?!its tests$|cc1)/, "a lock renewed by `debfarm lock`", (s) => s.hasOldLock],
];

export function reportProfile(progress: BuildProgress, resolved: Resolved): void {
  const { strategy, nativeArch, environment, job } = resolved;
  const profile = progress.recentLines().flatMap((line): ProgramTime[] => {
    const [, seconds, kind, program] = LINE.exec(line) ?? [];
    return program ? [{ program, kind: kind as ProgramTime["kind"], seconds: Number(seconds) }] : [];
  });
  if (profile.length === 0) return;
  progress.learn({ profile });
  const lacksCompiler = environment.acceleration?.emulated.some((each) => /^cpp-\d+$/.test(each.package));
  const note = slownessNote(profile, {
    strategy,
    canSwap: nativeArch !== undefined,
    canBuildCompiler: lacksCompiler === true && !job.resolver.pinned,
    hasOldLock: hasSwaps(strategy) && job.resolver.pinned !== undefined && !canMakeShim(environment.native),
  });
  if (note) progress.remark(note);
}

export function slownessNote(profile: ProgramTime[], situation: Situation): string | undefined {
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
    REMEDIES.flatMap(([programs, setting, applies]) =>
      programs.test(program) && applies(situation) ? [setting] : [],
    );
  const [setting = "an `engine` of the target's architecture"] =
    situation.strategy === "qemu" && situation.canSwap ? ["`foreign: auto`"] : slowest.flatMap(remedyFor);
  return `emulation took ${Math.round(sum(emulated))} s (${named}); ${setting} would be faster`;
}
