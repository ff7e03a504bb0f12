import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, readReport } from "../support/debfarm.js";
import { baseImage } from "../support/docker.js";
import { makeProject, TRIXIE } from "../support/project.js";
import { startRegistry } from "../support/registry.js";

test("an `image:` that its registry lacks fails, naming it", async () => {
  const image = `${(await startRegistry()).host}/team/absent:1`;
  const project = await makeProject({ matrix: { defaults: { image } } });

  const { code } = await debfarm(["build"], { cwd: project.dir });

  expect(code).not.toBe(0);
  expect((await readReport(project)).builds[0]).toMatchObject({
    status: "failed",
    error: { phase: "base", message: expect.stringContaining(image) },
  });
});

test("a user's template adds to our partials, and a change of its variables is built", async () => {
  const matrixWith = (greeting: string) => ({
    defaults: { dockerfile: "Dockerfile.hbs", vars: { greeting } },
  });
  const project = await makeProject({
    script: 'cp /etc/greeting "$OUT"',
    files: {
      "Dockerfile.hbs": `{{> base}}
{{> toolchain}}
{{> deps}}
RUN echo '{{vars.greeting}} {{codename}}' > /etc/greeting
`,
    },
  });

  // The second is new, so no image of an earlier run has it.
  for (const greeting of ["hello & <welcome>", `goodbye ${randomUUID()}`]) {
    await project.setMatrix(matrixWith(greeting));
    const rendered = await debfarm(["render", TRIXIE], { cwd: project.dir });
    expect(rendered.stdout).toMatch(/^FROM /m);
    expect(rendered.stdout).toContain(`RUN echo '${greeting} trixie'`);
    const [result] = await build(project);
    expect(await debFile(artifact(project, result), "usr/share/tiny/greeting")).toBe(`${greeting} trixie\n`);
  }
});

test("a template's own FROM gets the user's login for its registry", async () => {
  await build(await makeProject());
  const registry = await startRegistry({ auth: "basic" });
  const image = await registry.push(await baseImage(TRIXIE), "private:trixie");
  const template = `FROM ${image} AS tools\nRUN echo private >/word\n{{> base}}\n{{> toolchain}}\n{{> deps}}\nCOPY --from=tools /word /word\n`;
  const project = await makeProject({
    script: 'cp /word "$OUT"',
    files: { "Dockerfile.hbs": template },
    matrix: { defaults: { dockerfile: "Dockerfile.hbs", ccache: false } },
  });

  const [result] = await build(project, [], registry.env);

  expect(await debFile(artifact(project, result), "usr/share/tiny/word")).toBe("private\n");
});
