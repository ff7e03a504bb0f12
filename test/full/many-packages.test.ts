import { expect, test } from "vitest";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, installedCommand } from "../support/debfarm.js";
import { makePackages } from "../support/packages.js";
import { binaryStanza } from "../support/packaging.js";
import { makeProject, TRIXIE } from "../support/project.js";
import { Tmux } from "../support/tmux.js";

const ARM64 = "debian/trixie/arm64";
const WITH_IMAGES = { patienceMs: 15 * 60_000, everyMs: 500 };
const TELL_ARCH = 'dpkg-architecture -qDEB_HOST_ARCH > "$OUT/arch"';

test("the dashboard has a row for each package, and a retry queues the dependents again", async () => {
  const endless = { script: "sleep 3600" };
  const project = await makePackages({ app: { buildDepends: "core" }, core: endless, other: endless });
  const tmux = await Tmux.start({ cwd: project.dir, rows: 30 });
  await tmux.run([process.execPath, await installedCommand(), "build", "-j", "2"]);
  const rows = (core: string, app: string) =>
    new RegExp(`core \\S*trixie .*${core}[^]*app \\S*trixie .*${app}`);

  await tmux.waitFor(rows("build", "queued"), WITH_IMAGES);
  await tmux.press("Up", "Up");
  await tmux.waitFor(`core:${TRIXIE}`);
  await tmux.press("c");
  await tmux.waitFor(rows("cancelled", "skipped"));
  await tmux.press("r");
  await tmux.waitFor(rows("build", "queued"));

  await tmux.press("C-c");
  expect(await tmux.exitCode()).toBe(130);
  expect(await tmux.screen()).toContain("3 cancelled in");
});

test.each([
  ["auto", "arm64"],
  ["cross", "amd64"],
])(
  "with foreign: %s an ARM build gets its own library, the lead's data and an %s tool",
  async (foreign, tool) => {
    const library = `${binaryStanza("core", "any")}Depends: core-data\n${binaryStanza("core-data", "all")}Multi-Arch: foreign`;
    const script = 'cd /usr/share; cat core/arch core-data/arch generator/arch > "$OUT/seen"';
    const project = await makePackages(
      {
        app: { buildDepends: "core, generator:native", script },
        core: { binaries: library.trim(), script: TELL_ARCH },
        generator: { script: TELL_ARCH },
      },
      { targets: [TRIXIE, ARM64], defaults: { foreign } },
    );

    const builds = await build(project, ["arm64", "-p", "app"]);

    expect(builds.map((result) => `${result.package}:${result.target}`)).toEqual([
      `core:${ARM64}`,
      `generator:debian/trixie/${tool}`,
      `core:${TRIXIE}`,
      `app:${ARM64}`,
    ]);
    expect(await debFile(artifact(project, builds[3]), "usr/share/app/seen")).toBe(`arm64\namd64\n${tool}\n`);
  },
);

test("a package of this run replaces an installed package of the very same version", async () => {
  const query = ["shell", "--clean", TRIXIE, "--", "dpkg-query", "--show", "ccache"];
  const { stdout } = await debfarm(query, { cwd: (await makeProject({ buildDepends: "ccache" })).dir });
  const project = await makePackages(
    {
      app: { buildDepends: "ccache", script: 'cp /usr/share/ccache/message.txt "$OUT"' },
      ccache: { version: stdout.trim().split("\t")[1] },
    },
    { defaults: { ccache: false, version: "{{version}}" } },
  );

  const [, app] = await build(project);

  expect(await debFile(artifact(project, app), "usr/share/app/message.txt")).toBe("hello\n");
});
