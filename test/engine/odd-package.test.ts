import { rename, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { debField, debFile } from "../support/deb.js";
import { artifact, build } from "../support/debfarm.js";
import { packagingFiles } from "../support/packaging.js";
import { makeProject } from "../support/project.js";
import { patchOf } from "../support/source-package.js";

const VALUE = `it's "$(echo run)" \`echo run\`\nRUN true \\\n\x1b[2J`;
const SCRIPT = `cp message.txt "$OUT"
printf %s "$ODD" >"$OUT/value"
for kind in ddeb udeb; do
  echo "$kind" >"../extra_1_amd64.$kind"
  dpkg-distaddfile "extra_1_amd64.$kind" misc optional
done`;

describe("a package named libfoo++, with an epoch, saved on Windows, in a folder with an odd name", () => {
  let dir: string;
  let result: BuildResult;
  let deb: string;

  beforeAll(async () => {
    const options = { name: "libfoo++", version: "2:1.0-1", script: SCRIPT };
    const clean = packagingFiles(options);
    const saved = (text: string) =>
      Buffer.from(text.replace("maintainers <", "\xe9quipe <").replaceAll("\n", "\r\n"), "latin1");
    const project = await makeProject({
      ...options,
      files: {
        "debian/control": saved(clean["debian/control"]),
        "debian/changelog": saved(clean["debian/changelog"]),
        "debian/patches/series": saved("# The greeting\n\ngreeting.patch\n"),
        "debian/patches/greeting.patch": patchOf("hello", "patched"),
        // The quick rules read the control file with awk, which keeps a carriage return.
        "debian/rules": clean["debian/rules"].replace(
          /^packages = .*/m,
          "packages = $(if $(findstring !,$(1)),libfoo++)",
        ),
      },
      matrix: { defaults: { env: { ODD: VALUE } } },
    });
    dir = join(dirname(project.dir), `my "café" $(x) 'y'`);
    await rename(project.dir, dir);
    [result] = await build(dir);
    deb = artifact(dir, result);
  });

  test("has the epoch in its version, and not in its files' names", async () => {
    expect(basename(deb)).toBe("libfoo++_1.0-1~debian.13~trixie_amd64.deb");
    expect(basename(result.log ?? "")).toBe("libfoo++_1.0-1~debian.13~trixie_amd64.build");
    expect(await debField(deb, "Version")).toBe("2:1.0-1~debian.13~trixie");
  });

  test("has its patch applied", async () => {
    expect(await debFile(deb, "usr/share/libfoo++/message.txt")).toBe("patched\n");
  });

  test("gets a variable with quotes, commands, newlines and escape codes as text", async () => {
    expect(await debFile(deb, "usr/share/libfoo++/value")).toBe(VALUE);
  });

  test("delivers its .ddeb and .udeb too, owned by whoever ran debfarm", async () => {
    for (const pattern of [/\.deb$/, /\.ddeb$/, /\.udeb$/]) {
      expect((await stat(artifact(dir, result, pattern))).uid).toBe(process.getuid?.());
    }
  });
});
