import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { isBuiltin } from "node:module";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import type { CommandSpec } from "../../../cli/command.js";
import { COMMANDS } from "../../../cli/commands/index.js";
import { CHECKOUT } from "../../support/bundle.js";
import { tempFolder } from "../../support/cleanup.js";
import { debfarm, installedCommand } from "../../support/debfarm.js";
import { makeProject, TRIXIE } from "../../support/project.js";

const NO_ENGINE = { DOCKER_HOST: `unix://${tempFolder()}/absent.sock`, DOCKER_CONTEXT: undefined };

function flatten(specs: CommandSpec[], parent = ""): [string, CommandSpec][] {
  return specs.flatMap((spec): [string, CommandSpec][] =>
    spec.hidden ? [] : [[parent + spec.name, spec], ...flatten(spec.subcommands ?? [], `${spec.name} `)],
  );
}

describe("help", () => {
  test.each(["", ...flatten(COMMANDS).map(([name]) => name)])(
    "`debfarm %s --help` has examples and fits 80 columns",
    async (name) => {
      const { code, stdout, stderr } = await debfarm([...name.split(" ").filter(Boolean), "--help"]);

      expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
      expect(stdout.split("Examples:")[1]).toContain(`debfarm ${name}`);
      expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
    },
  );

  test("no command shows the help as an error", async () => {
    expect(await debfarm([])).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining("Commands:") });
  });

  test("--version prints the package's version", async () => {
    const { version } = JSON.parse(await readFile(join(CHECKOUT, "package.json"), "utf8"));
    expect(await debfarm(["--version"])).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  });

  test("the manual has a section for every command, which names its flags", async () => {
    const sections = (await readFile(join(CHECKOUT, "docs/commands.md"), "utf8")).split(/^## /m);
    for (const [name, spec] of flatten(COMMANDS).filter(([, spec]) => spec.run)) {
      const section = sections.find((text) => text.startsWith(`${name}\n`));
      expect(section, name).toBeDefined();
      for (const { long } of spec.options ?? []) expect(section).toContain(long);
    }
  });
});

describe("bad usage exits with 2 and says what to do", () => {
  test.each([
    [["biuld"], "Did you mean build?"],
    [["engine", "stp"], "Did you mean stop?"],
    [["build", "--rebiuld"], "Did you mean --rebuild?"],
    [["build", "--ui", "fancy"], "auto, dashboard, plain, json"],
    [["build", "-j", "0"], "whole number"],
    [["build", "-j", "2x"], "whole number"],
    [["build", "--out", ""], "must be a path"],
    [["plan", "--offline", "--refresh"], "cannot be used with"],
    [["render"], "See `debfarm render --help`"],
    [["logs", "-f", "trixie"], "use --follow"],
    [["logs", "trixie", "-f"], "use --follow"],
    [["shell", "trixie", "make", "-C", "."], "goes after --"],
    [["-C", "absent", "init"], "cannot run in absent: it does not exist"],
    [["completion", "ksh"], "bash, zsh, fish"],
  ])("%j", async (args, advice) => {
    const outcome = await debfarm(args, { cwd: tempFolder(), env: NO_ENGINE });
    expect(outcome).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(advice) });
  });

  test("escape codes in an argument do not reach the terminal", async () => {
    const { stderr } = await debfarm(["\x1b]0;title\x07\x1b[2Jnonsense"]);
    expect(stderr).toContain("unknown command 'nonsense'");
  });
});

test.each([[["build", "--ui", "json"]], [["plan", "--json"]]])(
  "%j reports every mistake in the matrix with its place, and leaves standard output empty",
  async (args) => {
    const project = await makeProject({
      matrix: "targets:\n  - debian/trixy/amd64\ndefaults:\n  timeot: 1h\n",
    });

    const { code, stdout, stderr } = await debfarm(args, { cwd: project.dir, env: NO_ENGINE });

    expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
    expect(stderr).toMatch(/matrix\.yaml:2:\d+: .*trixy.*\n.*hint: .*trixie/);
    expect(stderr).toMatch(/matrix\.yaml:4:3: .*timeot.*\n.*hint: .*timeout/);
  },
);

test("an engine that does not answer exits with 3", async () => {
  const project = await makeProject();
  const { code, stdout, stderr } = await debfarm(["build"], { cwd: project.dir, env: NO_ENGINE });
  expect(code).toBe(3);
  expect(stdout + stderr).toContain("absent.sock");
});

test("-C and -f work before and after the command, and -f follows -C", async () => {
  const project = await makeProject({ matrix: null });
  const elsewhere = { cwd: dirname(project.dir), env: NO_ENGINE };

  const written = await debfarm(["-f", "other.yaml", "init", "-C", "project"], elsewhere);
  expect(written).toMatchObject({ code: 0, stdout: expect.stringContaining("Wrote other.yaml") });
  expect(existsSync(project.path("other.yaml"))).toBe(true);

  await project.write({ "other.yaml": "targets: [debian/bookworm/armhf]\n" });
  const refused = await debfarm(["-C", "project", "render", "trixie", "-f", "other.yaml"], elsewhere);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("debian/bookworm/armhf") });
});

test.each([[{}], [null]])("render needs no engine, with the matrix %j", async (matrix) => {
  const project = await makeProject({ matrix });
  const outcome = await debfarm(["render", TRIXIE], { cwd: project.dir, env: NO_ENGINE });
  expect(outcome).toEqual({ code: 0, stdout: expect.stringMatching(/^FROM /m), stderr: "" });
});

test("the bundle carries the licences of the packages inside it", async () => {
  const notices = await readFile(join(await installedCommand(), "../../THIRD-PARTY-NOTICES.txt"), "utf8");
  for (const name of ["commander", "ink", "yaml", "yoga-layout"]) {
    const notice = notices.split(/^-{72}\n/m).find((text) => text.startsWith(`${name} `));
    expect(notice, name).toContain("Copyright");
  }
});

test("a package that the bundle cannot inline is installed with it", async () => {
  const { dependencies, bundleDependencies } = JSON.parse(
    await readFile(join(CHECKOUT, "package.json"), "utf8"),
  );
  const chunks = join(await installedCommand(), "../../chunks");
  const code = await Promise.all((await readdir(chunks)).map((name) => readFile(join(chunks, name), "utf8")));
  const loads = code
    .join("\n")
    .matchAll(/(?:^import .* from |\bimport\(|\(import\.meta\.url\)\()"([^".][^"]*)"/gm);
  const needed = new Set([...loads].map(([, name]) => name).filter((name) => !isBuiltin(name)));
  // ink loads it only to debug itself.
  needed.delete("react-devtools-core");

  expect(needed).toContain("dockerode");
  expect(Object.keys(dependencies)).toEqual(
    expect.arrayContaining([...needed].map((path) => /^(@[^/]+\/)?[^/]+/.exec(path)[0])),
  );
  // Any other can be lost in a global install from git: see scripts/prepare.mjs.
  expect(bundleDependencies.toSorted()).toEqual(Object.keys(dependencies).sort());
});
