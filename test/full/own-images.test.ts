import { expect, test } from "vitest";
import { debFile } from "../support/deb.js";
import { artifact, build } from "../support/debfarm.js";
import { baseImage, docker } from "../support/docker.js";
import { makeProject, TRIXIE } from "../support/project.js";
import { startRegistry } from "../support/registry.js";

test("`image:` is pulled from its registry and built on", async () => {
  await build(await makeProject());
  const registry = await startRegistry();
  const marked = await docker([
    "create",
    await baseImage(TRIXIE),
    "sh",
    "-c",
    "echo from the registry > /etc/origin",
  ]);
  await docker(["start", "--attach", marked]);
  const id = await docker(["commit", marked]);
  await docker(["rm", marked]);
  await registry.push(id, "team/debian:trixie");
  const project = await makeProject({
    script: 'cp /etc/origin "$OUT"',
    matrix: { defaults: { image: `${registry.host}/team/debian:{{codename}}` } },
  });

  const [result] = await build(project);

  expect(await debFile(artifact(project, result), "usr/share/tiny/origin")).toBe("from the registry\n");
  expect(result.base).toMatchObject({
    method: "pull",
    image: expect.stringContaining(`${registry.host}/team/debian`),
  });
  expect(registry.log()).toContain("GET /v2/team/debian/manifests/");
});
