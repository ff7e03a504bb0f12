// The command itself, with too little memory and processor time for anything that grows out of bounds.
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../../support/cleanup.js";
import { installedCommand } from "../../support/debfarm.js";
import { binaryStanza, changelog, packagingFiles } from "../../support/packaging.js";
import { attempt } from "../../support/process.js";
import { type Files, makeProject } from "../../support/project.js";

const CONTROL = packagingFiles({ name: "tiny" })["debian/control"];
const list = (count: number, item: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => item(index)).join(",");
const targets = (
  count: number,
) => `targets: [{distro: acme, codename: [${list(count, (n) => `r${n}`)}], arch: amd64}]
distros: {acme: {mirror: "http://m", key: .nonce, architectures: amd64, releases: {${list(count, (n) => `r${n}: ${n}`)}}}}
`;

async function planCapped(files: Files) {
  const project = await makeProject({ files });
  const command = [process.execPath, "--max-old-space-size=256", await installedCommand(), "plan"];
  const env = { DOCKER_HOST: `unix://${join(tempFolder(), "absent.sock")}` };
  return attempt("prlimit", ["--cpu=30", "--core=0", ...command], { cwd: project.dir, env });
}

test.each<[string, string, () => string]>([
  ["matrix.yaml", "larger than 1 MiB", () => "#".repeat(20e6)],
  ["matrix.yaml", "nested more than 32", () => `targets: ${"[".repeat(1e6)}`],
  [
    "matrix.yaml",
    "aliases written out",
    () =>
      `{x-0: &a0 x, ${list(14, (n) => `x-${n + 1}: &a${n + 1} [${list(9, () => `*a${n} `)}]`)}, targets: *a14 }`,
  ],
  ["matrix.yaml", "more than 100000 builds", () => `${targets(400)}packages: [${list(400, () => ".")}]`],
  [
    "matrix.yaml",
    "2000000 values",
    () => `${targets(2000)}defaults: {options: [${list(20_000, (n) => `o${n}`)}]}`,
  ],
  ["debian/control", "limit of 16 MiB", () => "#".repeat(20e6)],
  ["debian/control", "more lines than the limit", () => CONTROL + " a\n".repeat(5e6)],
  ["debian/control", "Depends is longer than the limit", () => `${CONTROL}Depends: ${"a ".repeat(8e6)}`],
  ["debian/changelog", "more lines than the limit", () => changelog("tiny", "1.0") + "\n".repeat(16e6)],
])("%s is refused: %s", async (file, message, text) => {
  const { code, stderr } = await planCapped({ [file]: text() });

  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(message) });
  expect(stderr).toContain(file);
});

test("packaging far larger than any real one is read", async () => {
  const { code, stderr } = await planCapped({
    "debian/control": CONTROL + list(20_000, (n) => binaryStanza(`p${n}`, "any")).replaceAll("\n,", "\n"),
    "debian/changelog": `${changelog("tiny", "1.0")}\n`.repeat(80_000),
  });

  // The engine is what a plan asks for once it has the packaging.
  expect({ code, stderr }).toEqual({ code: 3, stderr: expect.stringContaining("absent.sock") });
});
