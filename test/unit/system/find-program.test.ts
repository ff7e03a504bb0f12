import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findProgram } from "../../../src/base/files.js";
import { tempFolder } from "../../support/cleanup.js";

test("a folder on PATH is not taken for the program of its name", () => {
  const [first, second] = [tempFolder(), tempFolder()];
  mkdirSync(join(first, "git"));
  writeFileSync(join(second, "git"), "", { mode: 0o755 });
  expect(findProgram("git", { PATH: first })).toBeUndefined();
  expect(findProgram("git", { PATH: `${first}:${second}` })).toBe(join(second, "git"));
});
