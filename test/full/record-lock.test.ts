import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, readReport } from "../support/debfarm.js";
import { dropFromCache, lock, lockedSum } from "../support/lock.js";
import { hashOf } from "../support/package-index.js";
import { makeProject } from "../support/project.js";
import { binary, failure, recording } from "../support/recording.js";
import { gitHost, serveSites } from "../support/sites.js";

test("a committed lock rebuilds on an empty cache after the indexes, the branches and a signed URL have moved on", async () => {
  const library = await makeProject({ matrix: null, files: { "message.txt": "first\n" } });
  const tarball = binary();
  let signature = "first";
  const sites = await serveSites({
    "index.example/latest.txt": `1.0 ${randomBytes(8).toString("hex")}\n`,
    "git.example/library.git/*": gitHost(library.dir),
    "files.example/tool-1.0.tar.gz": (_, response) =>
      response.writeHead(302, { location: `https://cdn.example/${signature}/blob` }).end(),
    "cdn.example/*": ({ url }, response) =>
      url.includes(signature) ? response.end(tarball) : response.writeHead(403).end(),
  });
  const project = await recording(
    sites,
    `curl -fsS https://index.example/latest.txt >"$OUT/latest"
curl -fsSL "https://files.example/tool-$(cut -d ' ' -f 1 "$OUT/latest").tar.gz" >"$OUT/tool"
git clone -q https://git.example/library.git "$HOME/library"
cp "$HOME/library/message.txt" "$OUT"`,
  );
  await lock(project);
  const text = await project.read("matrix.lock");
  expect(text).toContain('"format": 2');
  expect(text).not.toMatch(/127\.0\.0\.1|cdn\.example/);
  const carried = await readdir(project.path("matrix.lock.d/v1"));
  expect(carried).not.toContain(`${hashOf(tarball)}.gz`);
  await project.commit();
  const original = await lockedSum(project);

  signature = "second";
  sites.pages["index.example/latest.txt"] = "2.0\n";
  await library.commit({ "message.txt": "second\n" });
  await library.git("gc", "--quiet", "--aggressive");
  sites.requests.length = 0;
  expect(await lockedSum(project, [], { DEBFARM_CACHE: tempFolder() })).toBe(original);
  expect(sites.requests).not.toContain("index.example/latest.txt");

  sites.pages["cdn.example/*"] = binary();
  await dropFromCache(hashOf(tarball));
  expect(await failure(project, ["--locked", "--rebuild"])).toMatchObject({
    kind: "wrong-hash",
    message: expect.stringContaining("https://files.example/tool-1.0.tar.gz"),
    hint: expect.stringContaining("debfarm lock"),
  });

  await project.commit({ "build.sh": "curl -s https://index.example/new || true\n" });
  expect(await failure(project, ["--locked"]), "also where the build goes on").toMatchObject({
    code: 2,
    kind: "lock-mismatch",
    message: expect.stringContaining("https://index.example/new"),
  });
  await lock(project);
  expect(existsSync(project.path("matrix.lock.d")), "indexes that are no longer read go").toBe(false);
});

test("`prepare` records its downloads, which the lock and the report have too", async () => {
  const sites = await serveSites({ "files.example/list": "vendored\n" });
  const prepare = { run: "curl -fsS https://files.example/list >message.txt", install: ["curl", "git"] };
  const project = await makeProject({
    buildDepends: "curl, git",
    matrix: { source: { prepare }, defaults: sites.settings },
  });
  await lock(project);
  const original = await lockedSum(project);
  sites.stop();
  expect(await lockedSum(project, [], { DEBFARM_CACHE: tempFolder() })).toBe(original);
  const [result] = (await readReport(project)).builds;
  expect(await debFile(artifact(project, result), "usr/share/tiny/message.txt")).toBe("vendored\n");
  expect(result.fetched).toMatchObject([{ url: "https://files.example/list" }]);
});
