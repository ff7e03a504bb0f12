// The linter keeps the layers apart. These tests breach them in a scratch tree that has the project's own biome.json.
import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT } from "../support/bundle.js";
import { tempFolder } from "../support/cleanup.js";
import { attempt } from "../support/process.js";
import { writeFiles } from "../support/project.js";

const LAYERS = ["base", "model", "system", "inputs", "core", "features", "api"];

/** The rules that the linter finds broken. */
async function brokenRules(files: Record<string, string>): Promise<string[]> {
  const dir = tempFolder();
  cpSync(join(CHECKOUT, "biome.json"), join(dir, "biome.json"));
  await writeFiles(dir, { ...files, ".gitignore": "node_modules\n" });
  const biome = join(CHECKOUT, "node_modules/.bin/biome");
  const { code, stdout, stderr } = await attempt(biome, ["lint", "--colors=off", "."], { cwd: dir });
  const rules = [...new Set(`${stdout}${stderr}`.match(/(?<= lint\/\w+\/)\w+/g))];
  expect(code).toBe(rules.length > 0 ? 1 : 0);
  return rules;
}

const valueFrom = (path: string) => `import { b } from "${path}";\nexport const a = b;\n`;
const typeFrom = (path: string) => `import type { T } from "${path}";\nexport type U = T;\n`;
const lazyFrom = (path: string) => `export const a = () => import("${path}");\n`;

test("src/ has the layers and no other folder", () => {
  expect(readdirSync(join(CHECKOUT, "src")).sort()).toEqual([...LAYERS, "index.ts"].sort());
});

test.each([
  ...LAYERS.slice(1).map((above, index) => [`src/${LAYERS[index]}/x/a.ts`, typeFrom(`../../${above}/b.js`)]),
  ["src/base/a.ts", valueFrom("../core/build/b.js")],
  ["src/core/run/a.ts", lazyFrom("../../features/lock/b.js")],
  ["src/core/run/a.ts", valueFrom("../../index.js")],
  ["src/api/a.ts", valueFrom("../../cli/b.js")],
  ["src/features/verify/a.ts", valueFrom("../lock/b.js")],
  ["src/features/verify/a.ts", lazyFrom("../../features/lock/b.js")],
  ["src/features/checks/install/a.ts", typeFrom("../../lock/b.js")],
  ["cli/commands/a.ts", lazyFrom("../../src/core/run/b.js")],
])("the linter refuses %s with %j", async (file, text) => {
  expect(await brokenRules({ [file]: text })).toEqual(["noRestrictedImports"]);
});

test("the linter refuses a circle, even of types alone", async () => {
  const side = (own: string, other: string) =>
    `import type { ${other} } from "./${other}.js";\nexport type ${own} = { next?: ${other} };\n`;
  const files = { "src/core/A.ts": side("A", "B"), "src/core/B.ts": side("B", "A") };
  expect(await brokenRules(files)).toEqual(["noImportCycles"]);
});

test("the linter allows imports downwards and within a feature", async () => {
  const files = {
    "src/features/checks/a.ts": valueFrom("../../core/build/b.js"),
    "src/features/checks/install/a.ts": valueFrom("../check.js"),
    "src/api/a.ts": lazyFrom("../features/lock/b.js"),
    "cli/a.ts": valueFrom("../src/api/b.js"),
  };
  expect(await brokenRules(files)).toEqual([]);
});
