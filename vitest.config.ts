import { defineConfig, type TestProjectInlineConfiguration } from "vitest/config";

const MINUTE = 60_000;

// Each file's tests run in a random order, so that none can come to depend on another.
// vitest prints the seed, and `--sequence.seed=N` repeats an order.
const sequence = { shuffle: { tests: true } };

// The limits only end a hang: the first test that needs an image also waits for it to be made.
function withEngine(name: string, timeout: number): TestProjectInlineConfiguration {
  return {
    test: {
      name,
      include: [`test/${name}/**/*.test.{ts,tsx}`],
      globalSetup: ["test/support/global-setup.ts"],
      setupFiles: ["test/support/file-setup.ts"],
      sequence,
      testTimeout: timeout,
      hookTimeout: timeout,
    },
  };
}

export default defineConfig({
  test: {
    maxWorkers: 2,
    sequence,
    projects: [
      {
        test: {
          name: "unit",
          include: ["test/unit/**/*.test.{ts,tsx}"],
          setupFiles: ["test/support/file-setup.ts"],
          sequence,
          testTimeout: 2 * MINUTE,
          hookTimeout: 2 * MINUTE,
        },
      },
      withEngine("engine", 20 * MINUTE),
      withEngine("full", 60 * MINUTE),
    ],
  },
});
