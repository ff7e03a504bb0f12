// Every shell command in docs/, as written, but for those that need a server or a Swarm of the reader's.
import { cp, readFile, symlink } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { aptDownloads, serveFolder } from "../support/apt-client.js";
import { CHECKOUT } from "../support/bundle.js";
import { onCleanup, tempFolder } from "../support/cleanup.js";
import { installedCommand, readReport } from "../support/debfarm.js";
import { blocksOf, commandsOf, PAGES, readCheckout } from "../support/docs.js";
import { attempt, exec } from "../support/process.js";
import { BOOKWORM, makeProject, TRIXIE, writeFiles } from "../support/project.js";

const NEEDS_A_SERVER = /host:\/|^sudo /;
/** Pages whose commands are not run here, and why. */
const ELSEWHERE = {
  "README.md": "getting-started.test.ts runs them",
  "docs/getting-started.md": "the same",
  "CONTRIBUTING.md": "they run the tests",
  "docs/scaling.md": "they need a Swarm",
};
const RUN_HERE = ["docs/commands.md", "docs/sources.md", "docs/releasing.md"];

function commandsOn(page: string): string[] {
  return commandsOf(readCheckout(page)).filter((line) => !NEEDS_A_SERVER.test(line));
}

/** A reader's shell: debfarm on the PATH, and a home of its own with a git identity and a dput host. */
async function readersShell() {
  const home = tempFolder();
  await symlink(await installedCommand(), join(home, "debfarm"));
  await writeFiles(home, {
    ".gitconfig": "[user]\nname = debfarm maintainers\nemail = maintainers@debfarm.invalid\n",
    ".dput.cf": `[staging]\nmethod = local\nincoming = ${tempFolder()}\n`,
    ".gnupg/gpg.conf": 'batch\npinentry-mode loopback\npassphrase ""\n',
  });
  const env = { HOME: home, GNUPGHOME: undefined, PATH: `${home}:${process.env.PATH}` };
  onCleanup(() => exec("gpgconf", ["--kill", "gpg-agent"], { env }));
  return async (command: string, cwd: string) => {
    const options = { cwd, env };
    const { code, stdout, stderr } = await attempt("bash", ["-o", "pipefail", "-c", command], options);
    expect(code, `${command}\n${(stdout + stderr).slice(-4000)}`).toBe(0);
  };
}

test("every page that has commands is accounted for", () => {
  const pages = PAGES.filter((page) => readCheckout(page).includes("```sh\n"));

  expect(pages.sort()).toEqual([...RUN_HERE, ...Object.keys(ELSEWHERE)].sort());
});

test("the command reference's examples succeed", async () => {
  const project = await makeProject({ matrix: { targets: [TRIXIE, "debian/trixie/arm64", BOOKWORM] } });
  const run = await readersShell();

  for (const command of commandsOn("docs/commands.md")) await run(command, project.dir);

  expect((await readReport(project)).builds.map(({ status }) => status)).toEqual(Array(3).fill("reused"));
});

test("the example of many packages builds", async () => {
  const checkout = await makeProject({ matrix: null });
  await cp(join(CHECKOUT, "examples"), checkout.path("examples"), { recursive: true });
  await checkout.commit();
  const run = await readersShell();

  for (const command of commandsOn("docs/sources.md")) await run(command, checkout.dir);

  expect((await readReport(checkout.path("examples/library-and-program"))).builds).toHaveLength(2);
});

test("the release page takes the example from a tag to a repository that apt accepts", async () => {
  const [matrix] = blocksOf(readCheckout("docs/releasing.md"), "yaml");
  const files = { "debian/copyright": "Copyright 2025 debfarm maintainers\n" };
  const project = await makeProject({ fixture: join(CHECKOUT, "examples/hello"), matrix, files });
  const run = await readersShell();

  for (const command of commandsOn("docs/releasing.md")) {
    const downloads = /--against (\w+)/.exec(command)?.[1];
    if (downloads) await cp(project.path("../apt"), project.path(downloads), { recursive: true });
    await run(command, project.dir);
  }

  const repo = project.path("../apt");
  const sources = (await readFile(join(repo, "trixie.sources"), "utf8")).replace(
    /^URIs: .*/m,
    `URIs: ${await serveFolder(repo)}`,
  );
  await project.write({ "loopback.sources": sources });
  expect(await aptDownloads(project.path("loopback.sources"), "debfarm-hello", "arm64")).toEqual([
    "debfarm-hello_1.0~debian.13~trixie_arm64.deb",
  ]);
});
