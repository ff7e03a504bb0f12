import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { blocksOf, PAGES, readCheckout } from "../../support/docs.js";
import { load } from "../../support/matrix-file.js";

const fitsSchema = new Ajv({ allowUnionTypes: true }).compile(JSON.parse(readCheckout("matrix.schema.json")));
const examples = PAGES.flatMap((page) =>
  blocksOf(readCheckout(page), "yaml").map((text, index) => ({ page, number: index + 1, text })),
);

/** The files that the examples name. */
const FILES = Object.fromEntries(
  [
    "keys/example.asc",
    "patches/greeting.patch",
    "hello-debian/control",
    "program/x",
    "library/x",
    "requirements.txt",
    "package-lock.json",
  ].map((path) => [path, ""]),
);

test("the examples are found, on every page that has some", () => {
  const fences = PAGES.flatMap((page) => (readCheckout(page).match(/```\s*ya?ml/gi) ?? []).map(() => page));

  expect(examples.map(({ page }) => page)).toEqual(fences);
  expect(fences).toEqual(expect.arrayContaining(["README.md", "docs/matrix.md", "docs/getting-started.md"]));
});

// A list is the steps of a workflow.
test.each(examples.filter(({ text }) => !text.startsWith("- uses:")))(
  "example $number of $page loads and fits the JSON Schema",
  async ({ text }) => {
    const whole = /^targets:/m.test(text) ? text : `targets: [debian/trixie/amd64]\n${text}`;

    expect((await load(whole, FILES)).targets).not.toEqual([]);
    fitsSchema(parse(whole));
    expect(fitsSchema.errors).toBeNull();
  },
);

test("the JSON Schema takes the short forms that the loader takes", async () => {
  const text = "x-a: 1\ntargets: {codename: 13, arch: amd64, network: true, retries: 0, env: {A: 1}}";

  expect((await load(text)).targets.map(({ id }) => id)).toEqual(["debian/trixie/amd64"]);
  expect(fitsSchema(parse(text))).toBe(true);
});

test.each([
  "out: debs",
  "targets: [{codename: trixie}]",
  "targets: [trixie/amd64]\ndefaults: {timout: 1h}",
  "targets: [trixie/amd64]\ndefaults: {foreign: fast}",
  "targets: [trixie/amd64]\ndefaults: {repos: [{url: x}]}",
])("the JSON Schema marks %j as wrong", (text) => {
  expect(fitsSchema(parse(text))).toBe(false);
});
