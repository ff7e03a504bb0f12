import { readdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { sha256 } from "../support/deb.js";
import { build, debfarm, readReport } from "../support/debfarm.js";
import { CONTAINER_URL, installFrom, snapshot } from "../support/install-from.js";
import { openingTest } from "../support/opening-test.js";
import { binaryStanza } from "../support/packaging.js";
import { exec, type Outcome } from "../support/process.js";
import { makeProject, type Project, TRIXIE, writeFiles } from "../support/project.js";
import { makeSigningKey, type SigningKey } from "../support/signing-key.js";
import { contents } from "../support/store.js";

const ARM64 = "debian/trixie/arm64";
const VERSION = "1.0~debian.13~trixie";
const STEM = `tiny_${VERSION}`;

let key: SigningKey;
let project: Project;
let folder: string;
const repo = join(tempFolder(), "apt");

function publish(args: string[], env: NodeJS.ProcessEnv = {}, cwd = project.dir): Promise<Outcome> {
  return debfarm(["publish", ...args], { cwd, env: { GNUPGHOME: key.home, ...env } });
}

async function packagesIn(out: string): Promise<Record<string, string>> {
  const names = (await readdir(join(out, "debian/trixie"))).filter((name) => /\.(deb|dsc|xz)$/.test(name));
  const rows = names.map(async (name) => [name, await sha256(join(out, "debian/trixie", name))]);
  return Object.fromEntries(await Promise.all(rows));
}

let ofOneRun: Record<string, string>;

beforeAll(async () => {
  key = await makeSigningKey();
  project = await makeProject({ matrix: { targets: [TRIXIE, ARM64], defaults: { build: "full" } } });
  const control = await project.read("debian/control");
  await project.commit({
    "debian/control": `${control}Depends: tiny-data\n${binaryStanza("tiny-data", "all")}`,
  });
  folder = project.path("debs/debian/trixie");
  await build(project);
  ofOneRun = await packagesIn(project.path("debs"));
  const { code, stderr } = await publish(["--repo", repo, "--url", CONTAINER_URL]);
  expect(code, stderr).toBe(0);
});

test("apt installs from the repository in a clean container, and checks its signature", async () => {
  const printed = await installFrom(TRIXIE, "tiny", [await snapshot(repo, 1)]);

  expect(printed).toEqual(["amd64", `${VERSION} hello`, "forgery refused"]);
});

test("dscverify accepts every .changes, .dsc and .buildinfo", async () => {
  const keyring = join(tempFolder(), "key.gpg");
  await exec("gpg", ["--homedir", key.home, "--dearmor", "--output", keyring, join(repo, "key.asc")]);
  const signed = (await readdir(folder)).filter((name) => /\.(changes|dsc|buildinfo)$/.test(name));

  const said = await exec(
    "dscverify",
    ["--no-conf", "--no-default-keyrings", "--keyring", keyring, ...signed],
    {
      cwd: folder,
      env: { GNUPGHOME: tempFolder() },
    },
  );

  expect(signed).toEqual(
    expect.arrayContaining([`${STEM}.dsc`, `${STEM}_source.changes`, `${STEM}_arm64.buildinfo`]),
  );
  for (const name of signed) expect(said.replace(/\n +/g, " ")).toContain(`${name}: Good signature found`);
});

test.each([
  [[], [`${STEM}_amd64.changes`, `${STEM}_arm64.changes`]],
  [["--source-only"], [`${STEM}_source.changes`]],
])("dput's local method delivers with %j, and reprepro takes the .changes", async (flags, expected) => {
  const [home, incoming, archive] = [tempFolder(), tempFolder(), tempFolder()];
  await writeFiles(home, { ".dput.cf": `[here]\nmethod = local\nincoming = ${incoming}\n` });
  await writeFiles(archive, {
    "conf/distributions": "Codename: trixie\nArchitectures: amd64 arm64 source\nComponents: main\n",
  });

  const { code, stderr } = await publish(["--dput", "here", ...flags], { HOME: home });

  expect(code, stderr).toBe(0);
  const changes = (await readdir(incoming)).filter((name) => name.endsWith(".changes")).sort();
  expect(changes).toEqual(expected);
  const reprepro = (...args: string[]): Promise<string> =>
    exec("reprepro", ["--basedir", archive, ...args], { env: { GNUPGHOME: key.home } });
  for (const name of changes) await reprepro("include", "trixie", join(incoming, name));
  const listed = await reprepro("list", "trixie");
  expect(listed).toContain(`trixie|main|source: tiny ${VERSION}`);
  expect(listed.includes(`trixie|main|arm64: tiny ${VERSION}`)).toBe(flags.length === 0);
});

// The shards' builds replace the stored results, whose logs and .buildinfo files this one compares.
openingTest("a later build keeps the signatures, and reports the signed files", async () => {
  const before = contents(folder);

  const builds = await build(project);

  expect(builds.map(({ status }) => status)).toEqual(["reused", "reused"]);
  expect(contents(folder)).toEqual(before);
  expect(await readFile(join(folder, `${STEM}.dsc`), "utf8")).toMatch(/^-----BEGIN PGP SIGNED/);
  for (const artifact of builds.flatMap(({ artifacts }) => artifacts))
    expect(await sha256(project.path("debs", artifact.path))).toBe(artifact.sha256);
});

test("shards built apart merge into the packages of one run, and a machine with no engine publishes them", async () => {
  const clone = async (): Promise<string> => {
    const checkout = join(tempFolder(), "checkout");
    await project.git("clone", "--quiet", ".", checkout);
    return checkout;
  };
  const bare = { DEBFARM_CACHE: tempFolder(), DOCKER_HOST: `unix://${tempFolder()}/no-engine.sock` };
  const cwd = await clone();
  const { include } = JSON.parse(
    (await debfarm(["plan", "--format", "github", "--rebuild"], { cwd, env: bare })).stdout,
  );
  const shards: string[] = [];
  for (const { args } of include) {
    const runner = await clone();
    expect(await build(runner, args.split(" "))).toMatchObject([{ status: "built" }]);
    shards.push(join(runner, "debs"));
  }

  expect(await debfarm(["merge", ...shards], { cwd, env: bare })).toMatchObject({ code: 0, stderr: "" });

  expect(await packagesIn(join(cwd, "debs"))).toEqual(ofOneRun);
  const { ok, builds } = await readReport(cwd);
  const names = builds.flatMap(({ artifacts }) => artifacts.map(({ path }) => basename(path)));
  expect([ok, names.filter((name) => name.endsWith("_all.deb"))]).toEqual([
    true,
    [`tiny-data_${VERSION}_all.deb`],
  ]);
  const { code, stdout, stderr } = await publish(["--repo", repo], bare, cwd);
  expect(code, stderr).toBe(0);
  expect(stdout).toContain(`trixie already has tiny ${VERSION} (arm64)`);
});
