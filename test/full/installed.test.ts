import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, readReport } from "../support/debfarm.js";
import { exec } from "../support/process.js";
import { copyOfCheckout, makeProject, writeFiles } from "../support/project.js";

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
  const copy = await copyOfCheckout();
  await exec("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", `git+file://${copy.dir}`], {
    cwd: user,
  });
  const project = await makeProject();

  expect(await exec(process.execPath, ["build.mjs", project.dir], { cwd: user })).toBe("built\n");
  await exec(join(user, "node_modules/.bin/debfarm"), ["build"], { cwd: project.dir });

  const [result] = (await readReport(project)).builds;
  expect(result.status).toBe("reused");
  expect(await debFile(artifact(project, result), "usr/share/tiny/message.txt")).toBe("hello\n");
});
