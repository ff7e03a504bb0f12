import { anyOf } from "../../base/text.js";

/**
 * The kinds of line that give a build's output its shape. The log searches whole batches of output with
 * some of these, so none may match across a newline.
 */

/** Stands where an excerpt leaves lines out. */
export const GAP = "[...]";

/** dpkg-buildpackage or dh starts its next command, so whatever came before was not fatal. */
export const STEP =
  /^ (?:(?:fakeroot )?debian\/rules |dpkg-gen(?:buildinfo|changes)| {2}dh_| {2}debian\/rules )/;

/** debhelper starts to print config.log or its like, which is full of probes that were meant to fail. */
export const DUMP = /^==> .*(?:config\.log|CMake\w+\.(?:txt|log|yaml)|meson-log\.txt) <==$/;

/** A tool reports that something it ran has failed. Such a line never says why. */
export const CHILD_FAILED = anyOf(
  /^g?make(?:\[\d+\])?: \*\*\* (?:\[|Waiting for)/,
  /^ninja: build stopped/,
  /^collect2: error: ld returned/,
  /^dh\w*: error: .* (?:returned exit code|died with signal) \d+/,
  /^E: pybuild /,
  /^dpkg-buildpackage: error: .* subprocess /,
);

/** A line with which make, debhelper or a build system ends the build. */
export const FATAL = anyOf(
  CHILD_FAILED,
  /^g?make(?:\[\d+\])?: \*\*\* /,
  /^(?:configure|dh\w*|dpkg-[a-z]+): error: /,
  /^-- Configuring incomplete/,
  /^A full log can be found at /,
);

/** A compiler or linker refused the code, which a build hardly ever survives. */
export const COMPILE_ERROR =
  /^\S+:\d+(?::\d+)?: (?:fatal )?error: |: undefined reference to |^error\[E\d+\]: |^\S+\.go:\d+:\d+: /;

/** A line that calls itself an error. */
export const ERROR = anyOf(
  COMPILE_ERROR,
  /(?:[Ee]rror|ERROR|Exception|[Ff]atal|FATAL): /,
  /^(?:E: |CMake Error|npm (?:ERR!|error) |FAIL(?:ED)?\b|not ok )/,
  /^(?:\[ERROR\] \S|\* What went wrong:$)/,
  /\*\*\* .*Stop\.$/,
  /\bld(?:\.\w+)?: cannot /,
);

/** A line that may be the cause, though healthy builds print such lines too. */
export const POSSIBLE_ERROR = anyOf(
  /No such file|not found|[Cc]an(?:not|'t) |[Cc]ould (?:not|NOT) |[Uu]nable to |Permission denied|not permitted/,
  /No space left|Segmentation fault|Killed|Aborted|[Aa]ssertion|uncaught target signal/,
  /name resolution|is unreachable|temporarily unavailable|does not apply|is not installed to anywhere/,
);

/** A line that says itself that it does not matter, or that belongs to a probe. */
export const HARMLESS = anyOf(
  /\(ignored\)$|\b[Ww]arning: |\bconftest\.(?:c|cc|cpp|o)\b/,
  /^(?:checking |-- |PASS|XFAIL|SKIP|ok \d)/,
  // The headings over npm's and Maven's errors.
  /^(?:npm (?:ERR!|error) (?:code|errno|syscall|path) |\[ERROR\] COMPILATION ERROR)/,
  // The source that a compiler quotes under its message.
  /^ +\d* \| /,
);

export const TESTS_FAILED = anyOf(
  /^dh_auto_test: error: /,
  /\*\*\* \[(?:\S+ )?(?:\w+_dh_auto_test(?:-\w+)?|check|check-TESTS|test|tests)\] /,
);

const IGNORED = /^g?make(?:\[\d+\])?: \[.*\] .* \(ignored\)$/;

/** QEMU itself, or one of the distro's own tools, died. */
const TOOL_CRASH = anyOf(
  /QEMU internal SIG|^qemu[\w-]*: .*(?:unhandled CPU exception|handle_cpu_signal|Assertion .* failed)/,
  /^qemu: fatal: |tcg fatal error/,
  /internal compiler error: Segmentation fault|terminated with signal 11/,
  /(?:subprocess|script) .*(?:exit status 139|killed by signal \(Segmentation fault\))/,
);
const PROGRAM_CRASH = /qemu: uncaught target signal 11 /;

/** The output of the last command that was started, without dumps or the errors that make ignored. */
export function failingStep(lines: string[]): string[] {
  const start = lines.findLastIndex((line) => STEP.test(line));
  let dumping = false;
  return lines.slice(Math.max(start, 0)).filter((line, index, step) => {
    if (IGNORED.test(line) || IGNORED.test(lineAfter(step, index))) return false;
    if (DUMP.test(line)) dumping = true;
    else if (/^dh_auto_\w+: error: /.test(line)) dumping = false;
    return !dumping;
  });
}

/** Returns the next line, skipping the "Leaving directory" that make prints between an error and its status. */
function lineAfter(lines: string[], index: number): string {
  return lines.slice(index + 1, index + 3).find((line) => !line.includes(": Leaving directory ")) ?? "";
}

/** The line that shows that the emulator crashed, if it did. */
export function emulatorCrash(lines: string[]): string | undefined {
  // A test that crashes does so by its own fault, and QEMU reports that in the same words.
  const crash = lines.some((line) => TESTS_FAILED.test(line)) ? TOOL_CRASH : anyOf(TOOL_CRASH, PROGRAM_CRASH);
  return lines.find((line) => crash.test(line));
}

/** Whether the emulator crashed in the step that failed, in which case another attempt may succeed. */
export function isEmulatorCrash(lines: string[]): boolean {
  return emulatorCrash(failingStep(lines)) !== undefined;
}
