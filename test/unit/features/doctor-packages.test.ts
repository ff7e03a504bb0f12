import { expect, test } from "vitest";
import { installCommands } from "../../../src/features/doctor/finding.js";
import { tempFolder } from "../../support/cleanup.js";
import { exec } from "../../support/process.js";
import { writeFiles } from "../../support/project.js";

const stanza = (name: string, version: string, more = "") =>
  `Package: ${name}\nVersion: ${version}\nArchitecture: all\nFilename: ${name}.deb\nSize: 1\n${more}\n`;
const PROVIDES = "Provides: qemu-user-static\n";

test.each([
  [
    "Debian 12",
    "qemu-user-static",
    stanza("qemu-user-static", "1:7.2") + stanza("qemu-user-binfmt", "1:7.2"),
  ],
  [
    "Ubuntu 26.04",
    "qemu-user-binfmt",
    stanza("qemu-user-binfmt", "1:10.2", PROVIDES) + stanza("qemu-user-binfmt-hwe", "1:10.2", PROVIDES),
  ],
])("on %s, the static QEMU that apt chooses is %s", async (_, chosen, packages) => {
  const cwd = tempFolder();
  await writeFiles(cwd, { Packages: packages + stanza("git", "1"), status: "" });
  const { words } = installCommands(["git", "qemu-user-static"]).at(-1);
  const apart = [
    "Dir::Etc=/dev/null",
    `Dir::State::status=${cwd}/status`,
    `Dir::Cache=${cwd}`,
    `Dir::State::lists=${cwd}`,
  ];

  const plan = await exec(
    words[0],
    [
      ...words.slice(1),
      "--simulate",
      "--with-source=./Packages",
      ...apart.flatMap((option) => ["-o", option]),
    ],
    { cwd },
  );

  expect(plan.match(/(?<=^Inst )\S+/gm).sort()).toEqual(["git", chosen]);
});
