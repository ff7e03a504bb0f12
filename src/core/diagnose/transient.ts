import { anyOf } from "../../base/text.js";
import { failingStep, TESTS_FAILED } from "./log-patterns.js";

/** QEMU itself, or one of the distro's own tools, died. */
const TOOL_CRASH = anyOf(
  /QEMU internal SIG|^qemu[\w-]*: .*(?:unhandled CPU exception|handle_cpu_signal|Assertion .* failed)/,
  /^qemu: fatal: |tcg fatal error/,
  /internal compiler error: Segmentation fault|terminated with signal 11/,
  /(?:subprocess|script) .*(?:exit status 139|killed by signal \(Segmentation fault\))/,
);
const PROGRAM_CRASH = /qemu: uncaught target signal 11 /;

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
