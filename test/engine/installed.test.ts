import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { CHECKOUT } from "../support/bundle.js";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, readReport } from "../support/debfarm.js";
import { exec } from "../support/process.js";
import { copyOfCheckout, makeProject, type Project, writeFiles } from "../support/project.js";

const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];

// Packing writes dist/, so it is done in a copy of the work tree.
let copy: Project;

beforeAll(async () => {
  copy = await copyOfCheckout();
  // Through a link, npm would bundle the direct dependencies without their own.
  await exec("cp", ["-a", join(CHECKOUT, "node_modules"), copy.dir]);
});

test("installed from `npm pack`, the command builds a package", async () => {
  const packed = tempFolder();
  const prefix = tempFolder();
  await exec("npm", ["pack", "--pack-destination", packed], { cwd: copy.dir });
  await exec("npm", [...INSTALL, "--global", "--prefix", prefix, ...(await readdir(packed))], {
    cwd: packed,
  });
  const project = await makeProject();

  await exec(join(prefix, "bin/debfarm"), ["build"], { cwd: project.dir });

  const [result] = (await readReport(project)).builds;
  expect(await debFile(artifact(project, result), "usr/share/tiny/message.txt")).toBe("hello\n");
});

test("installed from a git URL, the library builds a package and the command reuses it", async () => {
  const user = tempFolder();
  await writeFiles(user, {
    "package.json": '{ "private": true }\n',
    "build.mjs": `import { loadMatrix, run } from "debfarm";
const started = await run(await loadMatrix({ cwd: process.argv[2] }));
started.subscribe((event) => event.type === "build-finished" && console.log(event.result.status));
process.exitCode = (await started.done).exitCode;
`,
  });
  await exec("npm", [...INSTALL, `git+file://${copy.dir}`], { cwd: user });
  const project = await makeProject();

  expect(await exec(process.execPath, ["build.mjs", project.dir], { cwd: user })).toBe("built\n");
  await exec(join(user, "node_modules/.bin/debfarm"), ["build"], { cwd: project.dir });

  const [result] = (await readReport(project)).builds;
  expect(result.status).toBe("reused");
  expect(await debFile(artifact(project, result), "usr/share/tiny/message.txt")).toBe("hello\n");
});
