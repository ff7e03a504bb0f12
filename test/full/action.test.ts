import { existsSync } from "node:fs";
import { readdir, readFile, symlink } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { CHECKOUT } from "../support/bundle.js";
import { tempFolder } from "../support/cleanup.js";
import { attempt, exec } from "../support/process.js";
import { copyOfCheckout, makeProject } from "../support/project.js";
import { fromCondaForge } from "../support/registry-sites.js";

const ACTION = await readFile(join(CHECKOUT, "action.yml"), "utf8");

test("actionlint accepts a workflow that uses the action's inputs and outputs, and no others", async () => {
  const actionlint = join(await fromCondaForge("actionlint"), "bin/actionlint");
  const lint = async (output: string) => {
    const steps = [
      { id: "debs", uses: "./", with: { args: "--locked", "working-directory": ".", "cache-key": "a" } },
      { run: 'ls "$FOLDER"', env: { FOLDER: `\${{ steps.debs.outputs.${output} }}` } },
    ];
    const workflow = stringify({ on: "push", jobs: { build: { "runs-on": "ubuntu-24.04", steps } } });
    const { dir } = await makeProject({
      files: { "action.yml": ACTION, ".github/workflows/a.yml": workflow },
    });
    return attempt(actionlint, [], { cwd: dir });
  };

  expect(await lint("assets")).toMatchObject({ code: 0, stdout: "" });
  expect((await lint("other")).stdout).toContain('"other" is not defined');
});

test("the action's commands build, and give the files under their own names and as assets", async () => {
  const [action, project, temp] = [await copyOfCheckout(), await makeProject(), tempFolder()];
  await symlink(join(CHECKOUT, "node_modules"), action.path("node_modules"));
  const env = {
    GITHUB_ACTION_PATH: action.dir,
    GITHUB_OUTPUT: join(temp, "outputs"),
    RUNNER_TEMP: temp,
    ARGS: "*/amd64\n  --quiet\n",
  };

  for (const { run } of parse(ACTION).runs.steps.filter((step) => step.run))
    await exec("bash", ["-e", "-o", "pipefail", "-c", run], { cwd: project.dir, env });

  const outputs = await readFile(env.GITHUB_OUTPUT, "utf8");
  const files = /^files<<(.+)\n([\s\S]*)\n\1$/m.exec(outputs)[2].split("\n");
  const folder = /^folder=(.*)/m.exec(outputs)[1];
  expect(files).toContain(`${folder}/debian/trixie/tiny_1.0~debian.13~trixie_amd64.deb`);
  expect(files.filter((file) => !existsSync(file))).toEqual([]);
  const assets = await readdir(/^assets=(.*)/m.exec(outputs)[1]);
  expect(assets).toContain("tiny_1.0.debian.13.trixie_amd64.deb");
  expect(assets).toHaveLength(files.length);
});
