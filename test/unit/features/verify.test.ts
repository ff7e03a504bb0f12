import { chmod, readFile, symlink } from "node:fs/promises";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import type { Job } from "../../../src/core/build/job.js";
import { publicAddress } from "../../../src/features/provenance/checkouts.js";
import { clockShift } from "../../../src/features/verify/clock.js";
import { compareFiles } from "../../../src/features/verify/compare.js";
import { differingMembers } from "../../../src/features/verify/members.js";
import { deliveredOriginals, othersOriginals } from "../../../src/features/verify/originals.js";
import { failureOf } from "../../../src/features/verify/verdict.js";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import { tempFolder } from "../../support/cleanup.js";
import { debfarm } from "../../support/debfarm.js";
import { exec } from "../../support/process.js";
import { BOOKWORM, type Files, makeProject, TRIXIE, writeFiles } from "../../support/project.js";
import { makeSigningKey } from "../../support/signing-key.js";
import { checkedFile } from "../../support/store.js";

async function folderWith(files: Files): Promise<string> {
  const folder = tempFolder();
  await writeFiles(folder, files);
  return folder;
}

async function compareWith(files: Files, rebuilt: Record<string, string>) {
  const folder = await folderWith(files);
  const matrix = await loadMatrix({
    cwd: (await makeProject({ matrix: { targets: [TRIXIE, BOOKWORM] } })).dir,
  });
  const target = matrix.targets.find(({ id }) => id === TRIXIE);
  const job = { target, name: { package: "a" }, version: "1", scope: "both", makes: "binary" } as Job;
  const originals = (await othersOriginals(folder, matrix, new AbortController().signal))(job);
  const made = Object.entries(rebuilt).map(([name, content]) => checkedFile(name, content));
  const compared = await compareFiles(made, originals, folder);
  const failure = failureOf({ files: compared, varied: [], originals, out: folder, changes: [] });
  return [failure?.kind, ...compared.map(({ outcome }) => outcome)];
}

test("the moved clock shares no part of its date with the first build's, whenever that ran", () => {
  const time = fc.integer({ min: 1.5e9, max: 2e9 }).map((seconds) => seconds * 1000);
  fc.assert(
    fc.property(time, time, (now, first) => {
      const parts = (ms: number) => new Date(ms).toUTCString().split(/[ :]/).slice(0, 6);
      const moved = parts(now + clockShift(now, first) * 1000);
      return parts(first).every((part, index) => part !== moved[index]);
    }),
  );
});

test("a tar's files are told apart by content, mode, link, time and presence", async () => {
  const tarOf = async (files: Files, mode: number, link: string, time: number) => {
    const folder = await folderWith({ same: "", mode: "", time: "", ...files });
    await chmod(join(folder, "mode"), mode);
    await symlink(link, join(folder, "link"));
    await exec("touch", ["-d", `@${time}`, join(folder, "time")]);
    const tar = join(tempFolder(), "data.tar");
    await exec("tar", ["-cf", tar, "--mtime=@100", "--clamp-mtime", "-C", folder, "."]);
    return tar;
  };

  const before = await tarOf({ text: "a", old: "" }, 0o644, "x", 1);
  const after = await tarOf({ text: "b", new: "" }, 0o755, "y", 2);

  expect(await differingMembers(before, after)).toEqual([
    { path: "link", how: "link x -> y" },
    { path: "mode", how: "mode 644 -> 755" },
    { path: "new", how: "only in the rebuild" },
    { path: "old", how: "only in the original" },
    { path: "text", how: "content" },
    { path: "time", how: "time 1970-01-01T00:00:01Z -> 1970-01-01T00:00:02Z" },
  ]);
});

test("--against finds renamed files, keeps releases apart, and lets no copy or gap slip through", async () => {
  const made = { "a_1~x_all.deb": "right" };
  expect(await compareWith({ "a_2%3a1.x_all.deb": "right" }, made)).toEqual([undefined, "identical"]);
  const releases = { "bookworm/a_1~x_all.deb": "other", "trixie/a_1~x_all.deb": "right" };
  expect(await compareWith(releases, made)).toEqual([undefined, "identical"]);
  const copies = { "a/a_1~x_all.deb": "right", "b/a_1~x_all.deb": "wrong", "c/a_1~x_all.deb": "right" };
  expect(await compareWith(copies, made)).toEqual(["not-reproducible", "different"]);
  expect(await compareWith({ "b_1_all.deb": "right" }, made)).toEqual(["nothing-to-compare", "missing"]);
  const withSymbols = { ...made, "a-dbgsym_1~x_all.deb": "symbols" };
  expect(await compareWith(made, withSymbols)).toEqual([undefined, "identical", "missing"]);
});

test("a signed .dsc is its unsigned self, unless it was edited; a package that is no longer made counts", async () => {
  const dsc = checkedFile("a_1.dsc", "Source: a\nFiles: \n 1 2 a\n");
  const signed = await (await makeSigningKey()).clearsign(await readFile(dsc.file, "utf8"));
  const outcomes = async (content: string) => {
    const folder = await folderWith({ "d/c/a_1.dsc": content });
    const artifacts = ["a_1.dsc", "b_1_all.deb"].map((name) => ({
      path: `d/c/${name}`,
      size: 0,
      sha256: "",
    }));
    const originals = deliveredOriginals(folder, { version: "1", key: "", artifacts });
    return (await compareFiles([dsc], originals, folder)).map(({ outcome }) => outcome);
  };

  expect(await outcomes(signed)).toEqual(["identical", "not-rebuilt"]);
  expect(await outcomes(signed.replace("1 2 a", "1 3 a"))).toEqual(["different", "not-rebuilt"]);
  expect(await outcomes(`${signed}Source: b\n`)).toEqual(["different", "not-rebuilt"]);
});

test.each([
  [[], /none of the selected builds.*\n.*debfarm build/],
  [["--against", "nowhere"], /nowhere, which is not a folder/],
  [["--against", "debian"], /debian, which holds no packages/],
  [["--same", "clock,moon"], /"moon".*\n.*clock, cores, order, hostname/],
  [["sid"], /debian\/trixie\/amd64/],
])("verify %j is refused, with the fix", async (args, message) => {
  const project = await makeProject();

  const { code, stderr } = await debfarm(["verify", ...args], {
    cwd: project.dir,
    env: { DEBFARM_CACHE: tempFolder() },
  });

  expect(stderr).toMatch(message);
  expect(code).toBe(2);
});

test.each([
  ["https://me:secret@Host.invalid/a/b.git?token=secret", "https://host.invalid/a/b.git"],
  ["git@host.invalid:a/b.git", "ssh://host.invalid/a/b.git"],
  ["ssh://git@HOST.invalid:22/a.git", "ssh://host.invalid:22/a.git"],
  ["/home/me/a.git", undefined],
  ["file:///home/me/a.git", undefined],
  ["ext::ssh -i secret host", undefined],
  ["helper::https://me:secret@host.invalid/a", undefined],
  ["", undefined],
])("provenance gives the remote %j as %j", (remote, address) => {
  expect(publicAddress(remote)).toBe(address);
});
