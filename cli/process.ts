import { setFlagsFromString } from "node:v8";
import { EXIT_CODES } from "../src/base/failure.js";

/**
 * Until a command calls this, a signal ends the process at once. From then on it aborts the
 * returned signal instead, and the command is left to clean up.
 */
export type Interruptible = () => AbortSignal;

/** npm and sudo pass on the Ctrl-C that the terminal has sent us already, so one key press can arrive twice. */
const SAME_KEY_PRESS_MS = 250;
const CLEAN_UP_AFTER_CRASH_MS = 5000;

/** Runs `main` as the whole life of the process: its signals, its errors and its exit. */
export async function runProcess(main: (interruptible: Interruptible) => Promise<number>): Promise<never> {
  // V8 would let the heap grow to four times what is in use before it collects.
  setFlagsFromString("--heap-growing-percent=50");
  const controller = new AbortController();
  let cleansUp = false;
  let interruptedAt: number | undefined;
  let crash: { error: unknown } | undefined;

  function onSignal(name: NodeJS.Signals): void {
    interruptedAt ??= Date.now();
    const isSecondInterrupt = name === "SIGINT" && Date.now() - interruptedAt > SAME_KEY_PRESS_MS;
    if (!cleansUp || isSecondInterrupt) process.exit(EXIT_CODES.interrupted);
    controller.abort();
  }

  const crashTimeout = new Promise<number>((resolve) => {
    function onCrash(error: unknown): void {
      crash ??= { error };
      controller.abort();
      setTimeout(resolve, cleansUp ? CLEAN_UP_AFTER_CRASH_MS : 0, EXIT_CODES.build);
    }
    process.on("uncaughtException", onCrash);
    process.stdout.on("error", (error) => isClosedPipe(error) || onCrash(error));
  });
  // A failed write to standard error cannot be reported anywhere.
  process.stderr.on("error", () => {});
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(name, onSignal);

  const finished = main(() => {
    cleansUp = true;
    return controller.signal;
  }).catch((error: unknown) => {
    if (!controller.signal.aborted) crash ??= { error };
    return EXIT_CODES.interrupted;
  });

  let code = await Promise.race([finished, crashTimeout]);
  await flushed(process.stdout);
  // A crash is reported last, once the dashboard has restored the screen.
  if (crash) code = (await import("./report-error.js")).reportError(crash.error);
  await flushed(process.stderr);
  process.exit(interruptedAt === undefined ? code : EXIT_CODES.interrupted);
}

/** A closed pipe or terminal, as after `debfarm logs … | head`, ends the output but not the work. */
function isClosedPipe({ code }: NodeJS.ErrnoException): boolean {
  return code === "EPIPE" || code === "EIO" || code === "ECONNRESET";
}

/** process.exit() drops whatever a pipe has not taken yet. A failed write is announced a tick late. */
function flushed(stream: NodeJS.WriteStream): Promise<void> {
  return new Promise((resolve) => {
    if (stream.writableLength === 0) setImmediate(resolve);
    else stream.write("", () => setImmediate(resolve));
  });
}
