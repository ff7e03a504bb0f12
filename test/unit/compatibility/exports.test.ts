import { join } from "node:path";
import { expect, test } from "vitest";
import * as library from "../../../src/index.js";
import { CHECKOUT } from "../../support/bundle.js";
import { attempt } from "../../support/process.js";
import { RELEASED } from "../../support/released.js";

test.each([
  "ciJobs",
  "DebfarmError",
  "exportLock",
  "findLog",
  "formatCiJobs",
  "importLock",
  "loadMatrix",
  "lock",
  "matrixForOutput",
  "merge",
  "outputStatus",
  "plan",
  "publish",
  "render",
  "run",
  "shell",
  "verify",
])("the library still exports %s", (name) => {
  expect({ ...library }).toHaveProperty(name, expect.any(Function));
});

test("the exit codes are those of 0.1.0", () => {
  expect(library.EXIT_CODES).toMatchObject({ ok: 0, build: 1, input: 2, machine: 3, interrupted: 130 });
});

test("a program written against the declarations of 0.1.0 still compiles", async () => {
  const tsc = join(CHECKOUT, "node_modules/typescript/bin/tsc");

  const { code, stdout } = await attempt(process.execPath, [tsc, "--project", join(RELEASED, "consumer")]);

  expect(stdout).toBe("");
  expect(code).toBe(0);
});
