import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import { folderWith, ids, load, refusal } from "../../support/matrix-file.js";

const ONE = "targets: [debian/trixie/amd64]\n";

async function sources(matrix: string, arch?: string) {
  const [target] = (await load(matrix)).targets;
  return target.archives[arch ?? target.arch].map((each) =>
    [each.url, each.suite, ...each.components].join(" "),
  );
}

describe("targets", () => {
  test("an entry is the product of its lists, less what is excluded", async () => {
    const { targets } = await load(`
targets:
  - {distro: debian, codename: [bookworm, trixie], arch: [arm64, riscv64]}
  - ubuntu/noble/amd64
exclude: [bookworm/riscv64]`);
    expect(ids(targets)).toEqual([
      "debian/bookworm/arm64",
      "debian/trixie/arm64",
      "debian/trixie/riscv64",
      "ubuntu/noble/amd64",
    ]);
  });

  test("the lead is amd64 where it is listed and not excluded, else the first listed", async () => {
    const { targets } = await load(`
targets:
  - {codename: [bullseye, bookworm], arch: [armhf, amd64, arm64]}
  - raspios/bookworm/armhf
exclude: bullseye/amd64`);
    expect(ids(targets.filter(({ lead }) => lead))).toEqual([
      "debian/bullseye/armhf",
      "debian/bookworm/amd64",
      "raspios/bookworm/armhf",
    ]);
  });

  test("numbers, letter case and other names mean the same targets, built once", async () => {
    const { targets } = await load(`
Targets:
  - {Distro: Ubuntu, Codename: [22.04, 24.10, 20.10], ARCH: x86_64}
  - Debian:13/AArch64
  - stable/arm64
  - raspbian/12/armv7l`);
    expect(ids(targets)).toEqual([
      "ubuntu/jammy/amd64",
      "ubuntu/oracular/amd64",
      "ubuntu/groovy/amd64",
      "debian/trixie/arm64",
      "raspios/bookworm/armhf",
    ]);
    expect(targets[1].release.number).toBe("24.10");
    expect(targets[4].release).toMatchObject({ qemuCpu: "arm1176" });
    expect(targets[4].release.image).toBeUndefined();
  });
});

describe("settings", () => {
  test("a bare matrix gets the documented defaults", async () => {
    const matrix = await load(ONE);
    expect(matrix.out).toBe(join(matrix.root, "debs"));
    expect(matrix.packages[0]).toMatchObject({ path: matrix.root, packaging: ["debian"], include: [] });
    expect(matrix.targets[0].settings).toMatchObject({
      foreign: "auto",
      network: false,
      ccache: true,
      timeoutSeconds: 7200,
      retries: 2,
    });
  });

  test("on an entry maps merge, lists replace and null resets", async () => {
    const { targets } = await load(`
targets:
  - {codename: trixie, arch: amd64, env: {B: 0755, c: True}, options: [], limits: {log: 1k}, image: null}
  - trixie/arm64
defaults:
  env: {A: 1.10, B: 2, EMPTY: }
  options: nocheck
  limits: {memory: 1.5GiB, silence: 1h30m}
  image: localhost:5000/{{arch}}/{{distro}}:{{release}}
  network: Yes`);
    const [own, plain] = targets.map(({ settings }) => settings);
    expect(own.env).toEqual({ A: "1.10", B: "0755", c: "True", EMPTY: "" });
    expect(own.limits).toMatchObject({ logBytes: 1024, memoryBytes: 1.5 * 2 ** 30, silenceSeconds: 5400 });
    expect(own).toMatchObject({ options: [], image: undefined, network: true });
    expect(plain).toMatchObject({ options: ["nocheck"], image: "localhost:5000/arm64/debian:13" });
  });

  test("repositories and packages to install are rendered for each target", async () => {
    const { root, targets } = await load(
      `${ONE}defaults:
  vars: {node: 22}
  install: ["foo:native (>= 1:2~) [amd64] <!nocheck> | bar", "local/x_{{arch}}.deb"]
  repos:
    - {url: "https://u:p@repo.example/node_{{vars.node}}.x/", key: key.asc}
    - {url: "http://flat.example", suite: ./, key: {url: "http://flat.example/k", sha256: ${"AB".repeat(32)}}}`,
      { "local/x_amd64.deb": "" },
    );
    expect(targets[0].settings).toMatchObject({
      install: ["foo:native (>= 1:2~) [amd64] <!nocheck> | bar"],
      installFiles: [join(root, "local/x_amd64.deb")],
      repos: [
        {
          url: "https://u:p@repo.example/node_22.x",
          suite: "trixie",
          components: ["main"],
          key: { file: join(root, "key.asc") },
        },
        { suite: "./", components: [], key: { url: "http://flat.example/k", sha256: "ab".repeat(32) } },
      ],
    });
  });
});

describe("archives", () => {
  test("a pocket is left out where the release or architecture lacks it", async () => {
    expect(await sources("targets: bookworm/armel")).toEqual([
      "http://deb.debian.org/debian bookworm main",
      "http://deb.debian.org/debian bookworm-updates main",
    ]);
    expect(await sources("targets: sid/amd64")).toEqual(["http://deb.debian.org/debian sid main"]);
  });

  test("an ended release comes from the archive host and may have expired", async () => {
    const [{ archives }] = (await load("targets: buster/amd64")).targets;
    expect(archives.amd64[1]).toEqual({
      url: "http://archive.debian.org/debian-security",
      suite: "buster/updates",
      components: ["main"],
      ended: true,
    });
  });

  test("the old releases are on their present hosts", async () => {
    expect(await sources("targets: stretch/armel")).toEqual([
      "http://archive.debian.org/debian stretch main",
      "http://archive.debian.org/debian-security stretch/updates main",
    ]);
    expect((await sources("targets: xenial/i386"))[0]).toBe(
      "http://archive.ubuntu.com/ubuntu xenial main universe",
    );
    expect((await sources("targets: bionic/armhf"))[0]).toBe(
      "http://ports.ubuntu.com/ubuntu-ports bionic main universe",
    );
  });

  test("a mirror leaves Debian's security host alone unless that is replaced too", async () => {
    const matrix = `${ONE}defaults:\n  pockets: [backports, security]\n  mirror: http://m/debian\n`;
    expect(await sources(matrix)).toEqual([
      "http://m/debian trixie main",
      "http://deb.debian.org/debian-security trixie-security main",
      "http://m/debian trixie-backports main",
    ]);
    expect(await sources(`${matrix}  security-mirror: http://s`)).toContain("http://s trixie-security main");
  });

  test("Ubuntu's ARM packages come from ports, or from the mirror that stands in for it", async () => {
    const matrix = "targets: noble/arm64\ndefaults:\n  pockets: security\n";
    expect(await sources(matrix)).toEqual([
      "http://ports.ubuntu.com/ubuntu-ports noble main universe",
      "http://ports.ubuntu.com/ubuntu-ports noble-security main universe",
    ]);
    const mirrored = `${matrix}  mirror: http://m\n`;
    expect((await sources(mirrored))[1]).toBe("http://m noble-security main universe");
    expect((await sources(mirrored, "amd64"))[0]).toContain("http://archive.ubuntu.com/");
    expect((await sources(`${mirrored}  ports-mirror: http://p`))[0]).toContain("http://p ");
    expect((await sources(`${mirrored}  ports-mirror: http://p`, "amd64"))[0]).toContain("http://m ");
  });

  test("a distro of the user's own works like a built-in one", async () => {
    const matrix = `
targets: [Acme/1.10/aarch64]
distros:
  acme:
    mirror: http://acme.example/
    key: key.asc
    architectures: [amd64, arm64]
    image: acme/base:{{codename}}
    releases: {anvil: {number: 1.10, pockets: updates}}`;
    const { root, targets } = await load(matrix);
    expect(targets[0].release).toEqual({
      distro: "acme",
      codename: "anvil",
      number: "1.10",
      architectures: ["amd64", "arm64"],
      keyring: { file: join(root, "key.asc") },
      image: "acme/base:anvil",
    });
    expect(await sources(matrix)).toEqual([
      "http://acme.example anvil main",
      "http://acme.example anvil-updates main",
    ]);
  });

  test("a built-in release that is defined anew keeps its aliases and its image", async () => {
    const builtIn = await load("targets: [debian/stable/amd64]");
    const { targets } = await load(
      "targets: [debian/stable/amd64]\ndistros: {debian: {releases: {trixie: 13.1}}}",
    );
    expect(targets[0].release).toMatchObject({ number: "13.1", image: builtIn.targets[0].release.image });
  });

  test("a built-in distro takes another key and a new release", async () => {
    const { root, targets } = await load(
      "targets: [ubuntu/99.10/arm64, noble/amd64]\ndistros: {ubuntu: {key: key.asc, releases: {next: 99.10}}}",
    );
    expect(targets[0].archives.arm64.map(({ suite }) => suite)).toEqual([
      "next",
      "next-security",
      "next-updates",
    ]);
    expect(targets[1].release.keyring).toEqual({ file: join(root, "key.asc") });
  });
});

describe("finding the file", () => {
  test("it is found from a folder below, and paths start from the file", async () => {
    const root = folderWith({ "matrix.yml": `${ONE}out: ../out\nsource: {path: app}`, "app/deep/x": "" });
    const matrix = await loadMatrix({ cwd: join(root, "app/deep") });
    expect(matrix).toMatchObject({
      file: join(root, "matrix.yml"),
      out: join(root, "../out"),
      packages: [{ path: join(root, "app") }],
    });
  });

  test("a matrix above the repository's root is not used", async () => {
    const root = folderWith({ "matrix.yaml": ONE, "inner/.git": "gitdir: elsewhere" });
    expect((await loadMatrix({ cwd: join(root, "inner") })).file).toBeUndefined();
  });

  test("a missing file or folder, or two matrices, is an error", async () => {
    const cwd = folderWith({ "matrix.yaml": ONE, "matrix.yml": ONE });
    expect((await refusal(loadMatrix({ cwd }))).message).toContain("has both");
    expect((await refusal(loadMatrix({ cwd, file: "no.yaml" }))).message).toMatch(
      /no\.yaml: .*does not exist/,
    );
    expect((await refusal(loadMatrix({ cwd, file: ".git" }))).message).toContain("it is a folder");
    expect((await refusal(loadMatrix({ cwd: join(cwd, "no") }))).message).toContain("there is no folder");
  });
});
