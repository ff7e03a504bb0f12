import { mkdir, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { tempFolder } from "../../support/cleanup.js";
import { debfarm, installedCommand } from "../../support/debfarm.js";
import { until } from "../../support/process.js";
import { makeProject, type Project } from "../../support/project.js";
import { Tmux } from "../../support/tmux.js";

let project: Project;

beforeAll(async () => {
  project = await makeProject({
    matrix: { targets: ["debian/trixie/arm64", "debian/bookworm/amd64"] },
    files: {
      "my folder/matrix.yaml": "targets: [debian/bullseye/armhf]\n",
      "other.yaml": "targets: [debian/trixie/armel]\n",
      "broken.yaml": "targets: [\n",
      "shelf/file": "",
      "shelf.txt": "",
    },
  });
});

const SHELLS = {
  bash: {
    start: "bash --noprofile --rcfile $HOME/setup",
    setup: `eval "$(debfarm completion bash)"; PS1='ready> '`,
  },
  zsh: {
    start: "cp $HOME/setup $HOME/.zshrc; zsh -d",
    setup: `autoload -U compinit; compinit -u -D; eval "$(debfarm completion zsh)"; PS1='ready> '`,
  },
  fish: {
    start: `fish --no-config --private -C 'source $HOME/setup'`,
    setup: `debfarm completion fish | source; set fish_autosuggestion_enabled 0
function fish_prompt; printf 'ready> '; end`,
  },
};

describe.each(Object.entries(SHELLS))("Tab in %s", (_name, { start, setup }) => {
  let terminal: Tmux;
  const lastLine = async (): Promise<string> => (await terminal.screen()).trimEnd().split("\n").at(-1) ?? "";

  beforeAll(async () => {
    const home = tempFolder();
    await mkdir(join(home, "bin"));
    await symlink(await installedCommand(), join(home, "bin/debfarm"));
    await writeFile(join(home, "setup"), `${setup}\n`);
    const PATH = [join(home, "bin"), dirname(process.execPath), process.env.PATH].join(":");
    const elsewhere = { ZDOTDIR: undefined, XDG_CONFIG_HOME: undefined, XDG_DATA_HOME: undefined };
    terminal = await Tmux.start({ cwd: project.dir, env: { HOME: home, PATH, ...elsewhere } });
    await terminal.type(`${start}\n`);
    await terminal.waitFor(/^ready>/m);
  });

  test.each([
    ["bu", "build"],
    ["engine st", "engine stop"],
    ["build --fai", "build --fail-fast"],
    ["build --foreign acc", "build --foreign accelerated"],
    ["build --ui=js", "build --ui=json"],
    ["build -j 2 debian/t", "build -j 2 debian/trixie/arm64"],
    ["logs trixie/", "logs trixie/arm64"],
    ["plan arm64 boo", "plan arm64 bookworm"],
    ["-C 'my folder' shell deb", "-C 'my folder' shell debian/bullseye/armhf"],
    ["render --file=other.yaml deb", "render --file=other.yaml debian/trixie/armel"],
    ["build -f oth", "build -f other.yaml"],
    ["build --out she", "build --out shelf/"],
  ])("completes `%s`", async (typed, completed) => {
    await terminal.press("C-u");
    await until(async () => (await lastLine()) === "ready>");
    await terminal.type(`debfarm ${typed}\t`);
    await expect.poll(lastLine, { timeout: 30_000 }).toBe(`ready> debfarm ${completed}`);
  });
});

async function candidates(words: string[], cwd = project.dir): Promise<string[]> {
  const { code, stdout, stderr } = await debfarm(["__complete", "--", ...words], { cwd });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return [...stdout.matchAll(/^(.+)\t/gm)].map(([, word]) => word);
}

test("with no matrix file, codenames are offered", async () => {
  const bare = await makeProject({ matrix: null });
  expect(await candidates(["build", ""], bare.dir)).toEqual(expect.arrayContaining(["bookworm", "trixie"]));
});

test("a broken matrix offers nothing and prints no error", async () => {
  expect(await candidates(["-f", "broken.yaml", "build", ""])).toEqual([]);
});

test("a command that takes one target is offered no second", async () => {
  expect(await candidates(["logs", ""])).toEqual(["debian/trixie/arm64", "debian/bookworm/amd64"]);
  expect(await candidates(["logs", "trixie", ""])).toEqual([]);
  expect(await candidates(["shell", "trixie", "--", "-"])).toEqual([]);
});
