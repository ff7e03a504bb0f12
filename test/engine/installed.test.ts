import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CHECKOUT } from "../support/bundle.js";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, readReport } from "../support/debfarm.js";
import { exec } from "../support/process.js";
import { copyOfCheckout, makeProject } from "../support/project.js";

const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];

test("installed from `npm pack`, the command builds a package", async () => {
  // Packing writes dist/, so it is done in a copy of the work tree.
  const copy = await copyOfCheckout();
  // Through a link, npm would bundle the direct dependencies without their own.
  await exec("cp", ["-a", join(CHECKOUT, "node_modules"), copy.dir]);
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
