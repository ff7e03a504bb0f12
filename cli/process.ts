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
  const controller = new AbortController();
  let cleansUp = false;
  let interruptedAt: number | undefined;
  let crash: { error: unknown } | undefined;

  function onSignal(name: NodeJS.Signals): void {
    interruptedAt ??= Date.now();
    const insists = name === "SIGINT" && Date.now() - interruptedAt > SAME_KEY_PRESS_MS;
    if (!cleansUp || insists) process.exit(EXIT_CODES.interrupted);
    controller.abort();
  }

  const gaveUp = new Promise<number>((resolve) => {
    function onCrash(error: unknown): void {
      crash ??= { error };
      controller.abort();
      setTimeout(resolve, cleansUp ? CLEAN_UP_AFTER_CRASH_MS : 0, EXIT_CODES.build);
    }
    process.on("uncaughtException", onCrash);
    process.stdout.on("error", (error) => readerHasLeft(error) || onCrash(error));
  });
  // With standard error gone there is nowhere to say so.
  process.stderr.on("error", () => {});
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(name, onSignal);

  const finished = main(() => {
    cleansUp = true;
    return controller.signal;
  }).catch((error: unknown) => {
    if (!controller.signal.aborted) crash ??= { error };
    return EXIT_CODES.interrupted;
  });

  let code = await Promise.race([finished, gaveUp]);
  await flushed(process.stdout);
  // Reported last, when the dashboard has given the screen back.
  if (crash) code = (await import("./report-error.js")).reportError(crash.error);
  await flushed(process.stderr);
  process.exit(interruptedAt === undefined ? code : EXIT_CODES.interrupted);
}

/** As after `debfarm logs … | head`, or when the terminal was closed. That ends the output, not the work. */
function readerHasLeft({ code }: NodeJS.ErrnoException): boolean {
  return code === "EPIPE" || code === "EIO" || code === "ECONNRESET";
}

/** process.exit() drops whatever a pipe has not taken yet. A failed write is announced a tick late. */
function flushed(stream: NodeJS.WriteStream): Promise<void> {
  return new Promise((resolve) => {
    if (stream.writableLength === 0) setImmediate(resolve);
    else stream.write("", () => setImmediate(resolve));
  });
}
