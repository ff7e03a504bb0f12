import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { startAptRepo } from "../support/apt-repo.js";
import { build, debfarm } from "../support/debfarm.js";
import { lock, lockedSum } from "../support/lock.js";
import { makeProject } from "../support/project.js";
import { makeSigningKey } from "../support/signing-key.js";
import { json, serveSites } from "../support/sites.js";

const ABOUT = "api.launchpad.net/1.0/~owner/+archive/ubuntu/tools";
const LOOKUP = "keyserver.ubuntu.com/pks/lookup";

test("a PPA needs only its name, its key's armour may change, and the lock notices another key", async () => {
  const repo = await startAptRepo([{ name: "ppa-tool" }], { suites: ["trixie"] });
  const { fingerprint } = repo.key;
  const key = await readFile(repo.key.file, "utf8");
  const sites = await serveSites({ [ABOUT]: json({ signing_key_fingerprint: fingerprint }), [LOOKUP]: key });
  const mirrors = {
    ...sites.settings.mirrors,
    "https://ppa.launchpadcontent.net/owner/tools/ubuntu/": repo.url,
  };
  const project = await makeProject({
    buildDepends: "ppa-tool",
    matrix: { defaults: { mirrors, repos: [{ ppa: "owner/tools" }] } },
  });

  expect(await build(project)).toMatchObject([{ status: "built" }]);
  expect(sites.requests).toEqual([ABOUT, `${LOOKUP}?op=get&options=mr&search=0x${fingerprint}`]);
  expect(await build(project, ["--offline"])).toMatchObject([{ status: "reused" }]);
  await lock(project);
  expect(await project.read("matrix.lock")).toContain(fingerprint);
  const sum = await lockedSum(project);

  sites.pages[LOOKUP] = key.replace("BLOCK-----\n", "BLOCK-----\nVersion: Hockeypuck 9\n");
  expect(await lock(project)).not.toContain("ppa-tool");

  const other = await makeSigningKey();
  sites.pages[LOOKUP] = await readFile(other.file);
  sites.pages[ABOUT] = json({ signing_key_fingerprint: other.fingerprint });
  const signed = await readFile(`${repo.folder}/dists/trixie/InRelease`, "utf8");
  const resigned = await other.clearsign(/\n\n([\s\S]*?)-----BEGIN PGP SIGNATURE/.exec(signed)[1]);
  repo.fault = (path, response) => path.endsWith("InRelease") && Boolean(response.end(resigned));
  const refused = await debfarm(["lock"], { cwd: project.dir });
  expect(refused.code).toBe(2);
  expect(refused.stderr).toContain(`now names the key ${other.fingerprint} for ppa:owner/tools`);

  sites.stop();
  expect(await lockedSum(project)).toBe(sum);
});
