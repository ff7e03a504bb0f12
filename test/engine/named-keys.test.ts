import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { startAptRepo } from "../support/apt-repo.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, readReport } from "../support/debfarm.js";
import { makeProject } from "../support/project.js";
import { makeSigningKey } from "../support/signing-key.js";
import { serveSites } from "../support/sites.js";

test("of what a key's server sends, only the key with the fingerprint is trusted", async () => {
  const [repo, wanted] = [await startAptRepo([]), await makeSigningKey()];
  const sites = await serveSites({ "keys.example/key": await readFile(repo.key.file) });
  const key = { url: `${sites.origin}/keys.example/key`, fingerprint: wanted.fingerprint };
  const project = await makeProject({ matrix: { defaults: { repos: [{ ...repo.entry, key }] } } });
  const failure = async () => {
    await debfarm(["build"], { cwd: project.dir });
    return (await readReport(project)).builds[0].error;
  };

  expect(await failure()).toMatchObject({
    kind: "bad-key",
    message: `${key.url} has ${repo.key.fingerprint}, and not the key ${wanted.fingerprint}`,
  });
  sites.pages["keys.example/key"] = Buffer.concat([
    await readFile(repo.key.file),
    await readFile(wanted.file),
  ]);
  expect(await failure()).toMatchObject({ kind: "bad-signature" });
});

test("`pin` chooses between repositories that share their host and their Release fields", async () => {
  const tool = (version: string) => startAptRepo([{ name: "pinned-tool", version }]);
  const [older, newer] = [await tool("1.0"), await tool("2.0")];
  const project = await makeProject({
    buildDepends: "pinned-tool",
    script: 'dpkg-query -W pinned-tool | cut -f2 >"$OUT/version"',
  });
  const chosenWith = async (olderPin?: number, newerPin?: number) => {
    const repos = [
      { ...older.entry, pin: olderPin },
      { ...newer.entry, pin: newerPin },
    ];
    await project.setMatrix({ defaults: { repos } });
    const [result] = await build(project);
    return debFile(artifact(project, result), "usr/share/tiny/version");
  };

  expect(await chosenWith()).toBe("2.0\n");
  expect(await chosenWith(900)).toBe("1.0\n");
  expect(await chosenWith(undefined, -1)).toBe("1.0\n");
});
