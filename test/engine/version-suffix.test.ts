import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { debField, debFile, sha256, unpackDeb } from "../support/deb.js";
import { artifact, build, debfarm, plan } from "../support/debfarm.js";
import { installAndRun } from "../support/docker.js";
import { binaryStanza, changelog, packagingFiles, QUICK_RULES } from "../support/packaging.js";
import { exec } from "../support/process.js";
import { BOOKWORM, makeProject, TRIXIE } from "../support/project.js";

const SUFFIX = "~debian.13~trixie";
const LOOK = `{
  head -n 1 debian/changelog
  dpkg-parsechangelog -S Version
  printf 'include /usr/share/dpkg/pkg-info.mk\\nall:;@echo $(DEB_VERSION_UPSTREAM)\\n' | make -s -f -
  basename "$PWD"
} >"$OUT/seen"`;
const SEEN = "usr/share/tiny/seen";

function controlWith(stanzas: Record<string, string>): string {
  const [source] = packagingFiles({ name: "tiny" })["debian/control"].split("\n\n");
  return `${source}\n${Object.entries(stanzas)
    .map(([name, fields]) => binaryStanza(name, "any") + fields)
    .join("")}`;
}

test.each([
  { version: "1.0", upstream: "1.0", file: "1.0" },
  { version: "2:1.0-3", upstream: "1.0", file: "1.0-3" },
])(
  "the rules of $version see their own changelog and folder, and the results have the suffix",
  async (each) => {
    const { version, upstream, file } = each;
    const project = await makeProject({ version, script: LOOK });

    const [result] = await build(project);

    const deb = artifact(project, result);
    expect(await debFile(deb, SEEN)).toBe(
      `tiny (${version}) unstable; urgency=medium\n${version}\n${upstream}\ntiny-${upstream}\n`,
    );
    expect(await debField(deb, "Version")).toBe(version + SUFFIX);
    expect(result.artifacts.map(({ path }) => basename(path)).sort()).toEqual(
      ["buildinfo", "changes", "deb"].map((ending) => `tiny_${file}${SUFFIX}_amd64.${ending}`),
    );
    for (const record of [/\.changes$/, /\.buildinfo$/]) {
      const text = await readFile(artifact(project, result, record), "utf8");
      expect(text).toContain(`\nVersion: ${version}${SUFFIX}\n`);
      expect(text).toContain(await sha256(deb));
    }
  },
);

test("the rules see a version that the template takes from git, less the release's name", async () => {
  const defaults = { version: "{{git.tag}}+git{{git.count}}~{{codename}}" };
  const project = await makeProject({ script: LOOK, matrix: { defaults } });
  await project.git("tag", "v2.5");

  const [result] = await build(project);

  expect(await debFile(artifact(project, result), SEEN)).toMatch(/\n2.5\+git1\n2.5\+git1\ntiny-2.5\+git1\n$/);
  expect(await debField(artifact(project, result), "Version")).toBe("2.5+git1~trixie");
});

test("rules that write the control file and name the package themselves get the suffix, and keep their owners", async () => {
  const rules = `#!/usr/bin/make -f
include /usr/share/dpkg/pkg-info.mk
clean build build-arch build-indep:
binary:
\tmkdir -p root/DEBIAN root/usr/share/doc/tiny root/var/games
\tgzip -9nc debian/changelog >root/usr/share/doc/tiny/changelog.gz
\tinstall -o games -g games -m 2711 message.txt root/var/games/one
\tln root/var/games/one root/var/games/two
\tprintf 'Package: tiny\\nVersion: $(DEB_VERSION)\\nArchitecture: all\\nDescription: x\\n' >root/DEBIAN/control
\tdpkg-deb --build root ../tiny_$(DEB_VERSION)_all.deb
\tdpkg-deb --info ../tiny_$(DEB_VERSION)_all.deb
\tcp message.txt ../tiny_$(DEB_VERSION).txt
\tdpkg-distaddfile tiny_$(DEB_VERSION)_all.deb misc optional
\tdpkg-distaddfile tiny_$(DEB_VERSION).txt byhand -
`;
  const control = packagingFiles({ name: "tiny", architecture: "all" })["debian/control"];
  const files = { "debian/control": control.replace("Root: no", "Root: binary-targets") };
  const project = await makeProject({ rules, files });

  const [result] = await build(project);

  const deb = artifact(project, result);
  expect(result.artifacts.map(({ path }) => basename(path)).sort()).toEqual(
    [".txt", "_all.buildinfo", "_all.changes", "_all.deb"].map((ending) => `tiny_1.0${SUFFIX}${ending}`),
  );
  expect(await debField(deb, "Version")).toBe(`1.0${SUFFIX}`);
  const listing = await exec("dpkg-deb", ["--contents", deb]);
  expect(listing).toMatch(/^-rwx--s--x games\/games .* \.\/var\/games\/one$/m);
  expect(listing).toContain("./var/games/two link to ./var/games/one");
  expect(await exec("gzip", ["-dc", join(await unpackDeb(deb), "usr/share/doc/tiny/changelog.gz")])).toBe(
    changelog("tiny", `1.0${SUFFIX}`, "trixie"),
  );
});

describe.each([
  { version: "1.0", template: undefined, suffix: SUFFIX },
  { version: "1:1.0-1", template: undefined, suffix: SUFFIX },
  { version: "1.0", template: "{{version}}+deb{{release}}", suffix: "+deb13" },
])("$version with the suffix $suffix", ({ version, template, suffix }) => {
  test("gives siblings that install together, and leaves relations to other packages as written", async () => {
    const control = controlWith({
      tiny: `Depends: a (= \${binary:Version}), b (= \${source:Version}), c (>= \${source:Upstream-Version}),
 d (= ${version}), virtual (= \${binary:Version}), \${own:Depends}
Recommends: literal (>= ${version}), elsewhere (= \${source:Version}), \${misc:Depends}
Breaks: a (<< ${version}), b (>> ${version})
`,
      a: `Provides: virtual (= \${binary:Version})\n`,
      b: `Depends: a (>= \${source:Version}), a (<< \${source:Version}.1~)\n`,
      c: "",
      d: "",
      e: "",
    });
    const script = `v=$(dpkg-parsechangelog -S Version)
printf 'own:Depends=e (= %s)\\nmisc:Depends=tool (>= %s)\\n' "$v" "$v" >debian/substvars`;
    const matrix = { defaults: { version: template } };
    const project = await makeProject({ version, script, files: { "debian/control": control }, matrix });

    const [result] = await build(project);

    const debs = result.artifacts.filter(({ path }) => path.endsWith(".deb"));
    const paths = debs.map(({ path }) => project.path("debs", path));
    expect(await installAndRun(TRIXIE, paths, `dpkg-query -Wf '\${Version}\\n' tiny a b c d e`)).toBe(
      `${version}${suffix}\n`.repeat(6),
    );
    expect(await debField(artifact(project, result, /\/tiny_.*deb$/), "Recommends")).toBe(
      `literal (>= ${version}), elsewhere (= ${version}${suffix}), tool (>= ${version})`,
    );
  });
});

test("a version that the rules give a package has the suffix where it is made from the changelog's", async () => {
  const versions = `include /usr/share/dpkg/pkg-info.mk
v-tiny = 3:$(DEB_VERSION)+extra
v-revised = 2.5-$(lastword $(subst -, ,$(DEB_VERSION)))
v-fixed = 7.7-1
v-computed = $(shell expr 4 + 4)
`;
  const rules = QUICK_RULES.replace("\nclean:", `${versions}\nclean:`).replace("-p$*", "-p$* -v$(v-$*)");
  const control = controlWith({ tiny: "Depends: fixed (= 7.7-1)\n", revised: "", fixed: "", computed: "" });
  const project = await makeProject({ version: "1.0-1", rules, files: { "debian/control": control } });

  const [result] = await build(project);

  const fields = (name: string) =>
    exec("dpkg-deb", [
      "--show",
      `--showformat=\${Version}, \${Source}`,
      artifact(project, result, new RegExp(`/${name}_.*deb$`)),
    ]);
  expect(await Promise.all(["tiny", "revised", "fixed", "computed"].map(fields))).toEqual(
    [`3:1.0-1${SUFFIX}+extra`, `2.5-1${SUFFIX}`, "7.7-1", "8"].map((own) => `${own}, tiny (1.0-1${SUFFIX})`),
  );
  expect(result.notes).toEqual([expect.stringMatching(/^warning: computed has the version 8 .*{{version}}/)]);
});

test("plan and build warn when a codename in the changelog makes a newer release's version lower", async () => {
  const targets = ["debian/bullseye/amd64", BOOKWORM, TRIXIE];
  const project = await makeProject({ version: "1.0~bullseye", matrix: { targets } });
  const warning = /1\.0~bookworm sorts below 1\.0~bullseye.*{{version}}\+deb{{release}}/;

  const planned = await plan(project, [BOOKWORM, TRIXIE]);
  const { code, stdout, stderr } = await debfarm(["build", BOOKWORM], { cwd: project.dir });

  expect(planned.map(({ version, notes }) => [version, notes])).toEqual([
    ["1.0~bookworm", [expect.stringMatching(warning)]],
    ["1.0~trixie", undefined],
  ]);
  expect(code).toBe(0);
  expect(stdout + stderr).toMatch(warning);
});

test("no file of a changelog that is dated in the future is newer than the clock", async () => {
  const date = new Date(Date.now() + 3 * 3600_000).toUTCString().replace("GMT", "+0000");
  const project = await makeProject({
    script: 'touch ../now; find . ! -path "./out*" -newer ../now >"$OUT/seen"',
    files: { "debian/changelog": changelog("tiny", "1.0").replace(/Mon, .*/, date) },
  });

  const [result] = await build(project);

  expect(await debFile(artifact(project, result), SEEN)).toBe("");
  expect(result.notes).toEqual([expect.stringContaining("dated in the future")]);
});
