// Faults while apt reads the indexes, and just after. Those of single downloads are in unit/pool.test.ts.

import { readFile } from "node:fs/promises";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { withSession } from "../../src/core/session.js";
import { currentIndex, indexFiles } from "../../src/inputs/apt/indexes.js";
import { loadKey } from "../../src/inputs/apt/key.js";
import { cachePolicy } from "../../src/system/cache/policy.js";
import { type AptRepo, startAptRepo } from "../support/apt-repo.js";
import { debFile } from "../support/deb.js";
import { artifact, build } from "../support/debfarm.js";
import { newLibrary, replaceAll } from "../support/lock.js";
import { makeProject, writeFiles } from "../support/project.js";

/** Has this machine's apt read a repository's index, as a run would. Returns the names of its packages. */
function readIndex({ entry }: AptRepo, { offline = false, ended = false } = {}): Promise<string[]> {
  const { signal } = new AbortController();
  const reporter = { signal, log: () => {}, progress: () => {} };
  return withSession({ signal, offline, refresh: !offline }, async ({ workspace, policy }) => {
    const key = await loadKey({ workspace, policy: cachePolicy({}) }, { file: entry.key }, reporter);
    const source = { archives: [{ ...entry, ended }], arch: "amd64", key };
    const index = await currentIndex({ workspace, policy }, source, reporter);
    const files = Object.values(await indexFiles({ workspace, policy }, index, reporter));
    const text = await readFile(files.find((file) => file.endsWith("Packages")) ?? "", "utf8");
    return text.match(/(?<=^Package: ).*/gm) ?? [];
  });
}

const status = (code: number) => (response: ServerResponse) =>
  response.writeHead(code, { "content-length": 0 }).end();
const cut = ({ socket }: ServerResponse) =>
  socket?.end("HTTP/1.1 200 OK\r\nContent-Length: 200\r\n\r\nPackage");

test.concurrent.each([
  ["404", /Release/, status(404), "repository-missing", /was not found/],
  ["404 for a list", /Packages/, status(404), "network", /404/],
  ["429", /Release/, status(429), "network", /429/],
  ["503", /Packages/, status(503), "network", /503/],
  ["half a Release file", /Release/, cut, "network", /could not read/],
  ["half a list", /Packages/, cut, "network", /could not read/],
  [
    "a newer list than its Release file",
    /Packages/,
    (r: ServerResponse) => r.end("newer"),
    "network",
    /mismatch|size/,
  ],
  ["a login page", /Release/, (r: ServerResponse) => r.end("<html>Log in</html>"), "network", /not a signed/],
])(
  "a mirror that gives %s is named, keeps the last index whole, and works next time",
  async (_, paths, fault, kind, cause) => {
    const repo = await startAptRepo([{ name: "one" }], { credentials: "me:s3cret" });
    const first = await readIndex(repo);
    await repo.publish({ name: "two" });

    repo.fault = (path, response) => paths.test(path) && Boolean(fault(response) ?? true);
    const { failures } = await readIndex(repo).catch((error) => error);
    expect(failures).toMatchObject([{ kind, message: expect.stringMatching(cause) }]);
    expect(failures[0].message).toContain(new URL(repo.url).host);
    expect(JSON.stringify(failures)).not.toContain("s3cret");
    expect(await readIndex(repo, { offline: true })).toEqual(first);

    repo.fault = undefined;
    expect(await readIndex(repo)).toEqual(["one", "two"]);
  },
);

test.concurrent("an expired Release file is named, and accepted for a release that has ended", async () => {
  const repo = await startAptRepo([{ name: "one" }]);
  const folder = join(repo.folder, "dists", repo.entry.suite);
  const signed = await readFile(join(folder, "InRelease"), "utf8");
  const dates = "Date: Mon, 01 Jan 2024 00:00:00 UTC\nValid-Until: Mon, 08 Jan 2024 00:00:00 UTC";
  const release = signed.slice(signed.indexOf("Suite:"), signed.indexOf("-----BEGIN PGP SIGNATURE"));
  await writeFiles(folder, { InRelease: await repo.key.clearsign(release.replace(/^Date: .*/m, dates)) });

  await expect(readIndex(repo)).rejects.toMatchObject({ failures: [{ kind: "expired-release" }] });
  expect(await readIndex(repo, { ended: true })).toEqual(["one"]);
  await repo.publish();
  expect(await readIndex(repo)).toEqual(["one"]);
});

test.concurrent.each([429, 503])("a mirror that answers %i for a moment is waited for", async (code) => {
  const repo = await startAptRepo([{ name: "one" }]);
  let refusals = 2;
  repo.fault = (path, response) =>
    path.endsWith("InRelease") && refusals-- > 0 && Boolean(status(code)(response));

  expect(await readIndex(repo)).toEqual(["one"]);
});

test.concurrent("a mirror that stalls in its index is given up and named, and works next time", async () => {
  const repo = await startAptRepo([{ name: "one" }]);
  repo.fault = (path) => path.endsWith("Release");

  await expect(readIndex(repo)).rejects.toMatchObject({
    failures: [{ kind: "network", message: expect.stringContaining(repo.url) }],
  });

  repo.fault = undefined;
  expect(await readIndex(repo)).toEqual(["one"]);
});

test.concurrent.each(["2.0", "1.0"])(
  "a mirror that replaces a package by %s between its index and the download is read again",
  async (version) => {
    const repo = await startAptRepo([newLibrary("moving")]);
    const project = await makeProject({
      buildDepends: "moving",
      script: 'cp /usr/share/moving/id "$OUT"',
      matrix: { defaults: { repos: [repo.entry] } },
    });
    const replacement = newLibrary("moving", version);
    repo.fault = (path, response) => {
      if (!path.endsWith(".deb")) return false;
      repo.fault = undefined;
      void replaceAll(repo, replacement).then(() => response.writeHead(302, { location: path }).end());
      return true;
    };

    const [result] = await build(project);

    expect(result).toMatchObject({ attempts: 2, notes: [expect.stringContaining("moving_1.0_all.deb")] });
    expect(await debFile(artifact(project, result), "usr/share/tiny/id")).toBe(
      replacement.files?.["usr/share/moving/id"],
    );
  },
);
