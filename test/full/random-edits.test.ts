import { chmod, lutimes, readlink, rename, stat, symlink, unlink } from "node:fs/promises";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { sha256 } from "../support/deb.js";
import { artifact, build } from "../support/debfarm.js";
import { exec } from "../support/process.js";
import { makeProject, type Project } from "../support/project.js";

const SEED = Number(process.env.DEBFARM_TEST_SEED ?? 20250901);
const LONG_AGO = new Date("2020-01-01T00:00:00Z");

// The package holds all that a build can see of its files and settings, so every edit changes its bytes.
const script = `find data -printf '%p %y %m %l\\n' | sort > "$OUT/listing"
find data -type f | sort | xargs sha256sum > "$OUT/content"
echo "$FLAVOUR" > "$OUT/setting"`;

/** `pick` is a random number, and `file` a random regular file. */
type Edit = (project: Project, file: string, pick: number) => Promise<unknown>;

const EDITS: Record<string, Edit> = {
  async content(project, file) {
    const next = (Number(await project.read(file)) + 1) % 1000;
    await project.write({ [file]: String(next).padStart(3, "0") });
    await lutimes(project.path(file), LONG_AGO, LONG_AGO);
  },
  async mode(project, file) {
    await chmod(project.path(file), (await stat(project.path(file))).mode ^ 0o111);
  },
  async link(project) {
    const link = project.path("data/link");
    const target = (await readlink(link)) === "a" ? "b" : "a";
    await unlink(link);
    await symlink(target, link);
    await lutimes(link, LONG_AGO, LONG_AGO);
  },
  async rename(project, file) {
    await rename(project.path(file), project.path(`${file}x`));
    await project.git("add", "--intent-to-add", `${file}x`);
  },
  deletion: (project, file) => project.write({ [file]: null }),
  setting: (project, _, pick) => project.setMatrix({ defaults: { env: { FLAVOUR: `flavour ${pick}` } } }),
};

async function regularFiles(project: Project): Promise<string[]> {
  return (await exec("find", ["data", "-type", "f"], { cwd: project.dir })).trim().split("\n").sort();
}

async function bytesOf(project: { dir: string }, args: string[] = []): Promise<string> {
  return sha256(artifact(project, (await build(project, args))[0]));
}

/** A real build in a copy, of which debfarm remembers nothing. */
async function freshBytes(project: Project): Promise<string> {
  const dir = join(tempFolder(), "copy");
  await exec("cp", ["-a", project.dir, dir]);
  return bytesOf({ dir }, ["--rebuild"]);
}

test(`after random edits the cached result equals a fresh one (seed ${SEED})`, async () => {
  const kinds = Object.keys(EDITS);
  const steps = fc.tuple(
    fc.shuffledSubarray([...kinds, "content", "mode"], { minLength: kinds.length + 2 }),
    fc.infiniteStream(fc.noBias(fc.nat(999))),
  );
  const property = fc.asyncProperty(steps, async ([order, picks]) => {
    const project = await makeProject({
      script,
      files: { "data/a": "100", "data/b": "200", "data/deep/c": "300" },
    });
    await symlink("a", project.path("data/link"));
    for (const file of [...(await regularFiles(project)), "data/link"])
      await lutimes(project.path(file), LONG_AGO, LONG_AGO);
    await project.commit();
    const original = await bytesOf(project);

    let previous = original;
    for (const kind of order) {
      const pick: number = picks.next().value;
      const files = await regularFiles(project);
      await EDITS[kind](project, files[pick % files.length], pick);
      const cached = await bytesOf(project);
      expect(cached, `the ${kind} edit changes the package`).not.toBe(previous);
      expect(cached, `after the ${kind} edit`).toBe(await freshBytes(project));
      previous = cached;
    }

    await project.git("reset", "--quiet", "--hard");
    const [undone] = await build(project);
    expect(undone.status).toBe("reused");
    expect(await sha256(artifact(project, undone))).toBe(original);
  });
  // Shrinking would cost a minute a try.
  await fc.assert(property, { seed: SEED, numRuns: 1, endOnFailure: true });
});
