import { beforeEach, test } from "vitest";

/**
 * A test that needs its suite's costly fixture while that is still untouched, or that finishes setting it up.
 * Its body runs once, before whichever test of the suite comes first, so the others can run alone or in any order.
 * A failure is reported under its own name.
 */
export function openingTest(name: string, body: () => Promise<void>): void {
  let outcome: Promise<void> | undefined;
  beforeEach(async () => {
    outcome ??= body();
    await outcome.catch(() => {});
  });
  test(name, () => outcome);
}
