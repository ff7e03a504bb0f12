import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { installedCommand, readReport, statuses } from "../support/debfarm.js";
import { containersNaming } from "../support/docker.js";
import { BOOKWORM, makeProject, type Project, TRIXIE } from "../support/project.js";
import { Tmux } from "../support/tmux.js";

/** The first builds of a release wait for its images. */
const WITH_IMAGES = { patienceMs: 15 * 60_000, everyMs: 250 };

async function buildInTerminal(project: Project): Promise<Tmux> {
  const tmux = await Tmux.start({ cwd: project.dir });
  await tmux.run([process.execPath, await installedCommand(), "build", "-j", "2"]);
  return tmux;
}

test("the dashboard shows, cancels, retries and stops real builds", async () => {
  const name = `tiny-${randomUUID().slice(0, 8)}`;
  const project = await makeProject({
    name,
    matrix: { targets: [BOOKWORM, TRIXIE] },
    script: '. /etc/os-release; for n in $(seq 3600); do echo "$VERSION_CODENAME says $n"; sleep 1; done',
  });
  const containers = () => containersNaming(name);
  const tmux = await buildInTerminal(project);

  const grid = await tmux.waitFor(/debian\/bookworm .* build [\s\S]*debian\/trixie .* build /, WITH_IMAGES);
  expect(grid).toMatch(/^ +amd64$/m);

  await tmux.press("Up");
  const lastLine = /bookworm says (\d+)\s*│\n(?!.*says)/;
  const [, seen] = lastLine.exec(await tmux.waitFor(lastLine)) ?? [];
  await tmux.waitFor(`bookworm says ${Number(seen) + 1}`);
  await tmux.press("Down");
  await tmux.waitFor(["trixie says", (screen) => !screen.includes("bookworm says")]);
  expect(await containers()).toHaveLength(2);

  await tmux.press("Enter", "Home");
  await tmux.waitFor("/ search");
  await tmux.type("/trixie says 1");
  await tmux.press("Enter");
  await tmux.waitFor("▸ trixie says 1");
  await tmux.press("q");

  await tmux.press("c");
  expect(await tmux.waitFor(/debian\/trixie .* cancelled/)).toMatch(/debian\/bookworm .* build /);
  expect(await containers()).toHaveLength(1);

  await tmux.press("r");
  await tmux.waitFor(/debian\/trixie .* build [\s\S]*trixie says/);
  expect(await containers()).toHaveLength(2);

  await tmux.resize(200, 50);
  await tmux.waitFor([`╰${"─".repeat(196)}╯`, (screen) => screen.trimEnd().split("\n").length === 50]);

  await tmux.press("C-c");
  expect(await tmux.exitCode()).toBe(130);
  expect(await tmux.screen()).toContain("2 cancelled in");
  expect(await tmux.describe("#{alternate_on} #{cursor_flag}")).toBe("0 1");
  expect(await containers()).toEqual([]);
  expect(statuses((await readReport(project)).builds)).toEqual({
    [BOOKWORM]: "cancelled",
    [TRIXIE]: "cancelled",
  });
});

test("the summary stays on screen with the package and the failure's cause", async () => {
  const project = await makeProject({
    matrix: { targets: [BOOKWORM, TRIXIE] },
    script: ". /etc/os-release; test $VERSION_CODENAME = bookworm || no-such-tool --version",
  });
  const tmux = await buildInTerminal(project);

  await tmux.waitFor(/exit=\d/, WITH_IMAGES);
  expect(await tmux.exitCode()).toBe(1);
  const screen = await tmux.screen({ history: true });
  expect(screen).toContain("debs/debian/bookworm/tiny_1.0~debian.12~bookworm_amd64.deb");
  expect(screen).toMatch(/✗ debian\/trixie\/amd64[\s\S]*error: .*no-such-tool[\s\S]*hint: .*Build-Depends/);
  expect(screen).toMatch(/log: +debs\/debian\/trixie\/\S+\.build/);
  expect(screen).toContain("1 built, 1 failed");
});
