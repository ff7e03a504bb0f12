import { chmod, readdir, rename, stat } from "node:fs/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cProject, incrementally, part } from "../support/c-project.js";
import { sha256 } from "../support/deb.js";
import { artifact, build, readReport } from "../support/debfarm.js";
import type { Project } from "../support/project.js";

const SEED = Number(process.env.DEBFARM_TEST_SEED ?? 20261224);

/** `file` is a random one of the program's parts or data. */
const EDITS: Record<string, (project: Project, file: string, pick: number) => Promise<unknown>> = {
  change: (project, file, pick) => project.write({ [file]: part(pick) }),
  header: (project, _, pick) => project.write({ "src/all.h": `#define ALL "${pick} "\n` }),
  add: (project, _, pick) => project.commit({ [`src/p${pick}.c`]: part(pick), [`data/${pick}/c`]: "c" }),
  remove: (project, file) => project.write({ [file]: null }),
  rename: (project, file) =>
    rename(project.path(file), project.path(file.replace(/(\.c)?$/, "x$1"))).then(() => project.commit()),
  chmod: async (project) => chmod(project.path("data/a"), (await stat(project.path("data/a"))).mode ^ 0o111),
  async "switch branch"(project) {
    await project.commit();
    await project.git("checkout", "--quiet", "-");
  },
};

test(`after random edits, neither the caches nor a kept tree change the bytes (seed ${SEED})`, async () => {
  const kinds = [...Object.keys(EDITS), "switch branch"];
  const steps = fc.tuple(
    fc.shuffledSubarray(kinds, { minLength: kinds.length }),
    fc.infiniteStream(fc.noBias(fc.integer({ min: 10, max: 999 }))),
  );
  const property = fc.asyncProperty(steps, async ([order, picks]) => {
    const project = await cProject();
    await project.commit({ "src/p2.c": part(2), "src/p3.c": part(3) });
    await project.git("checkout", "--quiet", "-b", "other");
    await incrementally(project);
    const bytes = async (args: string[], env = {}) =>
      sha256(artifact(project, (await build(project, args, env))[0]));

    for (const kind of order) {
      const pick: number = picks.next().value;
      const parts = (await readdir(project.path("src")))
        .filter((name) => /^p.*\.c$/.test(name))
        .map((name) => `src/${name}`);
      const files = [
        ...parts,
        ...(await readdir(project.path("data/deep")).catch(() => [])).map((name) => `data/deep/${name}`),
      ];
      await EDITS[kind](project, files[pick % files.length], pick);

      const fresh = await bytes([], { CCACHE_DISABLE: "1" });
      expect(await bytes([]), `with the compiler cache, after ${kind}`).toBe(fresh);
      expect(await bytes(["--incremental"]), `in the kept tree, after ${kind}`).toBe(fresh);
      expect((await readReport(project)).builds[0].notes).toBeUndefined();
    }
  });
  await fc.assert(property, { seed: SEED, numRuns: 1, endOnFailure: true });
});
