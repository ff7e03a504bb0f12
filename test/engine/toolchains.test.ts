import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, plan, readReport } from "../support/debfarm.js";
import { lock, lockedSum } from "../support/lock.js";
import { tarball } from "../support/package-index.js";
import { makeProject, TRIXIE } from "../support/project.js";
import { serveSites } from "../support/sites.js";
import { goSite, nodeSite, RUST_TRIPLES, rustSite } from "../support/toolchain-sites.js";

const ARCHES = ["amd64", "arm64"];
const says = (words: string) => `#!/bin/sh\n# ${randomUUID()}\necho ${words}\n`;

async function forEachArch(make: (arch: string) => Promise<Buffer>) {
  return Object.fromEntries(await Promise.all(ARCHES.map(async (arch) => [arch, await make(arch)])));
}

const go = (version: string) =>
  forEachArch((arch) => tarball("go", { "bin/go": says(`go ${version} ${arch}`) }));

test("each toolchain is the target's, is first on PATH, meets its Build-Depends and is pinned by the lock", async () => {
  const component = (name: string, files: (arch: string) => Record<string, string>) =>
    forEachArch((arch) =>
      tarball(`${name}-1.90.1-${RUST_TRIPLES[arch]}`, { components: name, ...files(arch) }),
    );
  const sites = await serveSites({
    ...goSite({ "1.250.0": await go("1.250.0"), "1.25.3": await go("1.25.3"), "1.25.2": await go("1.25.2") }),
    ...nodeSite(
      "22.1.0",
      await forEachArch((arch) => tarball("node-v22.1.0", { "bin/node": says(`node ${arch}`) })),
    ),
    ...rustSite("1.90.1", {
      rustc: await component("rustc", () => ({
        "rustc/bin/rustc": says('rustc "$(ls "$(dirname "$(readlink -f "$0")")/../lib/rustlib")"'),
      })),
      cargo: await component("cargo", (arch) => ({ "cargo/bin/cargo": says(`cargo ${arch}`) })),
      "rust-std": await component("rust-std", (arch) => ({
        [`rust-std-${RUST_TRIPLES[arch]}/lib/rustlib/${arch}/libstd.rlib`]: "",
      })),
    }),
  });
  const { mirrors } = sites.settings;
  const project = await makeProject({
    buildDepends: "golang-go (>= 2:1.99~) | gccgo, rustc (>= 1.99), cargo:native, nodejs (>= 99), npm, make",
    script: '(go; node; rustc; cargo) >"$OUT/tools"',
    files: {
      "go.mod": "module example.org/tiny\r\n\r\ngo 1.25\r\n",
      ".nvmrc": "lts/test\n",
      "rust-toolchain.toml": '[toolchain]\nchannel = "1.90"\n',
    },
    matrix: {
      targets: [TRIXIE, "debian/trixie/arm64"],
      defaults: { mirrors, toolchains: { rust: "auto", go: "auto", node: "auto" } },
    },
  });
  expect(await plan(project)).toMatchObject([{ action: "build" }, { action: "build" }]);
  expect(sites.requests, "a plan downloads nothing").toEqual([]);

  const results = await build(project);
  for (const [index, arch] of ARCHES.entries())
    expect(await debFile(artifact(project, results[index]), "usr/share/tiny/tools")).toBe(
      `go 1.25.3 ${arch}\nnode ${arch}\nrustc ${arch}\ncargo ${arch}\n`,
    );
  expect(results[0].fetched).toContainEqual(
    expect.objectContaining({ kind: "toolchain", name: "rust", version: "1.90.1" }),
  );

  await lock(project, [TRIXIE]);
  const original = await lockedSum(project, [TRIXIE]);
  Object.assign(sites.pages, goSite({ "1.25.4": await go("1.25.4") }));
  expect(await lockedSum(project, [TRIXIE], { DEBFARM_CACHE: tempFolder() })).toBe(original);
  await project.commit({ "go.mod": "go 1.26\n" });
  const { stdout } = await debfarm(["build", "--locked", TRIXIE], { cwd: project.dir });
  expect(stdout).toContain("toolchains now has go 1.26 in place of go 1.25");
});

test.each([
  ["an archive that is not the published one", "1.25", /its sha256 is \w+, not \w+/],
  ["a version that is not published", "1.7", /go\.dev\/dl\/.* lists no go 1\.7 for amd64/],
  ["`auto` with no file that names a version", "auto", /no go\.mod at the top of the source/],
])("%s is refused", async (_, version, message) => {
  const sites = await serveSites(goSite({ "1.25.3": await go("1.25.3") }));
  sites.pages["go.dev/dl/go1.25.3.linux-amd64.tar.gz"] = (await go("evil")).amd64;
  const project = await makeProject({
    matrix: { defaults: { mirrors: sites.settings.mirrors, toolchains: { go: version } } },
  });
  await debfarm(["build"], { cwd: project.dir });
  const [{ status, error }] = (await readReport(project)).builds;
  expect([status, [error.message, ...(error.lines ?? [])].join()]).toEqual([
    "failed",
    expect.stringMatching(message),
  ]);
});
