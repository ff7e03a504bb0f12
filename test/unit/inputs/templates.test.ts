import { expect, test } from "vitest";
import { loadMatrix, render } from "../../../src/index.js";
import { copiedFiles } from "../../../src/inputs/images/copied-files.js";
import { mistakes } from "../../support/matrix-file.js";
import { makeProject, TRIXIE } from "../../support/project.js";

async function rendered(template: string, vars: object = {}) {
  const matrix = { defaults: { dockerfile: "Dockerfile.hbs", vars } };
  const project = await makeProject({ matrix, files: { "Dockerfile.hbs": template } });
  return render(await loadMatrix({ cwd: project.dir }), TRIXIE);
}

test("values are neither HTML-escaped nor added up, and `quote` makes one shell word", async () => {
  const template = "{{> base}}\nRUN echo {{vars.a}}{{vars.b}} {{vars.html}} {{quote vars.odd}}\n";

  const text = await rendered(template, { a: 1, b: 2, html: "a<b", odd: "it's $(x)" });

  expect(text).toContain("RUN echo 12 a<b 'it'\\''s $(x)'\n");
});

test("a condition may ask for a variable that only some targets have", async () => {
  const template = `{{> base}}
RUN a{{#if vars.x}} {{quote vars.x}}{{/if}}{{#if (eq vars.x "1")}} one{{/if}}{{#each vars}} {{@key}}={{this}}{{/each}}`;

  expect(await rendered(template, { y: 2 })).toContain("RUN a y=2\n");
  expect(await rendered(template, { x: 1 })).toContain("RUN a '1' one x=1\n");
});

test.each([
  ['image: "{{#if vars.a.b}}x{{/if}}"', "{{vars.a.b}}"],
  ['image: "{{#if distro}}{{vars.title}}{{/if}}"', "{{vars.title}}"],
  ['version: "{{version}}{{#if git.drity}}+1{{/if}}"', "{{git.drity}}; did you mean {{git.dirty}}"],
  ['install: ["{{quote vars.title}}"]', "helper {{quote}}"],
])("a slip in the setting %s is named, with its line", async (setting, name) => {
  const [mistake] = await mistakes(`targets: [trixie/amd64]\ndefaults:\n  ${setting}\n`);
  expect(mistake).toMatch(/^3:/);
  expect(mistake).toContain(name);
});

test("a template saved on Windows gives the same Dockerfile", async () => {
  const template = "{{> base}}\nRUN true\n{{> toolchain}}\n";

  expect(await rendered(`\ufeff${template.replaceAll("\n", "\r\n")}`)).toBe(await rendered(template));
});

test.each([
  ["{{> base}}\nRUN {{vars.nope}}", /Dockerfile\.hbs:2: .*"nope"/],
  ["{{> base}}\n\nRUN {{quote vars.title}}", /Dockerfile\.hbs:3: unknown template variable {{vars\.title}}/],
  ["{{> base}}\nENV A={{#if vars.a}}1{{/if}} B={{json vars.b}}", /hbs:2: .*{{vars\.b}}/],
  ["{{> base}}\nRUN {{quote vars.a.b.c}}", /hbs:2: .*{{vars\.a\.b\.c}}/],
  ["{{> base}}\nRUN {{quote var.lines}}", /hbs:2: .*{{var\.lines}}; did you mean {{vars\.lines}}/],
  ['{{> base}}\n{{#if (eq codenmae "trixie")}}{{/if}}', /hbs:2: .*{{codenmae}}; did you mean {{codename}}/],
  ["{{> base}}\nRUN {{upper codename}}", /hbs:2: unknown template helper {{upper}}/],
  ["{{> base}}\n{{#each vars}}\n{{quote nope}}\n{{/each}}", /hbs:3: .*not defined, in {{quote nope}}/],
  ["{{> base}}\nRUN {{quote}", /hbs:2: this is not a valid template/],
  ["{{> bass}}", /partial bass/],
  ["{{> base}}\n{{> deps}}\n{{> toolchain}}", /base, deps, toolchain/],
  ["RUN true\n{{> toolchain}}", /no base image/],
  ["{{> base}}\nRUN echo {{vars.lines}}", /vars\.lines has several lines/],
  ["{{> base}}\nRUN echo {{quote vars.lines}}", /hbs:2: .*several lines/],
])("%j is refused", async (template, message) => {
  await expect(rendered(template, { lines: "it's\nRUN evil" })).rejects.toThrow(message);
});

test.each(["word\n", "\n"])(
  "%j, as a YAML block gives it, is refused only where it is bare",
  async (block) => {
    const text = await rendered("{{> base}}\nENV WORD={{json vars.block}}\nRUN echo word\n", { block });

    expect(text).toContain(`ENV WORD=${JSON.stringify(block)}\n`);
    await expect(rendered("{{> base}}\nRUN echo {{vars.block}} > /a", { block })).rejects.toThrow(
      /vars\.block has several lines/,
    );
  },
);

test("a copied name may start with two dots", async () => {
  const project = await makeProject({ files: { "..data": "" } });

  const entries = await copiedFiles("COPY ..data /\n", project.dir, "Dockerfile.hbs");

  expect(entries.map(({ name }) => name)).toEqual(["..data"]);
});

test("the context holds what the template copies, and nothing else", async () => {
  const project = await makeProject({ files: { "sdk/a.h": "", "x.conf": "", "y.conf": "", "a b": "" } });
  const steps =
    'COPY --chown=1 sdk/ /opt/\nadd *.conf \\\n  /etc/\nCOPY ["a b", "/"]\nCOPY --from=other z /\n';

  const entries = await copiedFiles(steps, project.dir, "Dockerfile.hbs");

  expect(entries.map(({ name }) => name)).toEqual(["sdk", "sdk/a.h", "x.conf", "y.conf", "a b"]);
  await expect(copiedFiles("COPY ../secret /", project.dir, "Dockerfile.hbs")).rejects.toThrow(/is not in/);
});
