import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { type Headers, pack } from "tar-stream";
import { describe, expect, test } from "vitest";
import { packTar, saveFiles } from "../../../src/base/tar.js";
import { copiedFiles } from "../../../src/inputs/images/copied-files.js";
import { tempFolder } from "../../support/cleanup.js";
import { exec } from "../../support/process.js";
import { makeProject, writeFiles } from "../../support/project.js";
import { contents } from "../../support/store.js";

async function tarWith(headers: Headers[], content = "new") {
  const tar = pack();
  for (const header of headers) tar.entry(header, header.type ? "" : content);
  tar.finalize();
  return Readable.from([await buffer(tar)]);
}

describe("of a container's files", () => {
  test("only plain ones are saved, and nothing outside the folder is read or written", async () => {
    const parent = tempFolder();
    await writeFiles(parent, { private: "mine" });
    mkdirSync(join(parent, "out"));
    const tar = await tarWith([
      { name: "out/link", type: "symlink", linkname: "../private" },
      { name: "out/link" },
      { name: "out/up", type: "symlink", linkname: parent },
      { name: "out/up/private" },
      { name: "out/hard", type: "link", linkname: join(parent, "private") },
      { name: "out/device", type: "character-device", devmajor: 1, devminor: 3 },
      { name: "out/pipe", type: "fifo" },
      ...["out/../private", "../private/x", "out/..", join(parent, "private"), "out/a\nb"].map((name) => ({
        name,
      })),
      { name: `out/${"\ufffd".repeat(200)}` },
      { name: "out/setuid", mode: 0o6755 },
    ]);

    const saved = await saveFiles(tar, join(parent, "out"));

    expect(saved.map(({ name }) => name)).toEqual(["link", "setuid"]);
    expect(contents(parent)).toEqual({ "out/link": "new", "out/setuid": "new", private: "mine" });
    expect(
      await exec("find", [parent, "-mindepth", "2", "(", "!", "-type", "f", "-o", "-perm", "/6111", ")"]),
    ).toBe("");
  });

  test("those that are passed over count towards the limit", async () => {
    const tar = await tarWith([{ name: "out/deeper/file" }], "x".repeat(2000));
    await expect(saveFiles(tar, tempFolder(), 1000)).rejects.toThrow("more than 1000 bytes");
  });

  test("empty ones count too", async () => {
    const folders = Array.from(
      { length: 20_001 },
      (_, n): Headers => ({ name: `out/${n}`, type: "directory" }),
    );
    await expect(saveFiles(await tarWith(folders), tempFolder())).rejects.toThrow("more than 20000 files");
  });
});

test("a template copies links as links, and nothing from outside its folder", async () => {
  const [project, elsewhere] = [await makeProject({ files: { "sdk/lib.so.1": "code" } }), tempFolder()];
  await writeFiles(elsewhere, { key: "private" });
  const links = { "sdk/lib.so": "lib.so.1", "sdk/keys": elsewhere, "sdk/lost": "none", outside: elsewhere };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, project.path(name));
  const copy = (path: string) => copiedFiles(`COPY ${path} /opt/\n`, project.dir, "Dockerfile.hbs");

  const input = await buffer(await packTar(await copy("sdk")));

  expect(await exec("tar", ["-tv"], { input })).toMatch(/^l.* sdk\/lib\.so -> lib\.so\.1$/m);
  expect(await exec("tar", ["-xO"], { input })).toBe("code");
  await expect(copy("outside/key")).rejects.toThrow("leads out of");
});
