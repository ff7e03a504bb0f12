import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { readReport, statuses } from "../support/debfarm.js";
import { baseImage, runScript } from "../support/docker.js";
import { blocksOf, commandsOf, readCheckout, sectionOf } from "../support/docs.js";
import { exec } from "../support/process.js";
import { copyOfCheckout, TRIXIE, writeFiles } from "../support/project.js";

const PAGE = "docs/getting-started.md";
const [install, build, addTargets, installPackage] = [
  "Install debfarm",
  "Build a package",
  "Add targets",
  "Install the package",
].map((heading) => sectionOf(PAGE, heading));

test("the README installs debfarm as the getting-started page does, and no command of that page is left out", () => {
  const readme = commandsOf(readCheckout("README.md")).map((line) => line.replace(/ +#.*/, ""));

  expect(readme).toEqual([...commandsOf(install), "debfarm build"]);
  expect([install, build, addTargets, installPackage].flatMap(commandsOf)).toEqual(
    commandsOf(readCheckout(PAGE)),
  );
});

test("the getting-started page leads from a fresh clone to a package that is installed and runs", async () => {
  const clone = await copyOfCheckout();
  const home = tempFolder();
  const prefix = tempFolder();
  const project = join(home, "hello");
  const env = {
    PATH: `${prefix}/bin:${process.env.PATH}`,
    npm_config_prefix: prefix,
    npm_config_global_prefix: undefined,
    npm_config_local_prefix: undefined,
    npm_config_prefer_offline: "true",
  };
  const follow = (section: string, cwd: string, more = {}) =>
    exec("bash", ["-ec", commandsOf(section).join("\n")], { cwd, env: { ...env, ...more } });

  // npm keeps the real home folder, for its registry's settings.
  await follow(install, clone.dir);
  expect(existsSync(join(prefix, "share/man/man1/debfarm.1"))).toBe(true);
  expect(existsSync(join(prefix, "lib/node_modules/debfarm/matrix.schema.json"))).toBe(true);

  await follow(build, clone.dir, { HOME: home });
  await writeFiles(project, { "matrix.yaml": blocksOf(addTargets, "yaml")[0] });
  await follow(addTargets, project, { HOME: home });
  expect(statuses((await readReport(project)).builds)).toEqual({
    [TRIXIE]: "reused",
    "debian/trixie/arm64": expect.stringMatching(/^(built|reused)$/),
  });

  const tar = join(tempFolder(), "project.tar");
  await exec("tar", ["-C", project, "-cf", tar, "debs"]);
  // The container's user is root, and it has no sudo.
  const steps = commandsOf(installPackage).map((line) => line.replace(/^sudo /, ""));
  const printed = await runScript({
    image: await baseImage(TRIXIE),
    command: ["run-in-project.sh", ...steps],
    files: [tar],
  });
  expect([printed]).toEqual(blocksOf(installPackage, "text"));
});
