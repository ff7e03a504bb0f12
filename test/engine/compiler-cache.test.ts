import { expect, test } from "vitest";
import { sha256 } from "../support/deb.js";
import { artifact, build, readLog } from "../support/debfarm.js";
import { makeProject, type Project } from "../support/project.js";

function cProject() {
  return makeProject({
    files: { "main.c": '#include <stdio.h>\nint main(void) { return puts("hello") < 0; }\n' },
    // ccache itself says what it did, if it is there.
    script: `touch /tmp/stats
CCACHE_STATSLOG=/tmp/stats cc -g -O2 -c main.c
cc -o "$OUT/main" main.o
cat /tmp/stats`,
  });
}

async function compile(project: Project, env?: NodeJS.ProcessEnv) {
  const [result] = await build(project, ["--rebuild"], env);
  const log = await readLog(project, result);
  return {
    ccache: /^(?:direct|preprocessed)_cache_hit$/m.test(log)
      ? "hit"
      : /^cache_miss$/m.test(log)
        ? "miss"
        : "off",
    bytes: await sha256(artifact(project, result)),
  };
}

test("ccache is on by default, has two off switches, and never changes the bytes", async () => {
  const project = await cProject();
  const { ccache, bytes } = await compile(project);
  expect(ccache).toBe("miss");

  expect(await compile(project)).toEqual({ ccache: "hit", bytes });
  expect(await compile(project, { CCACHE_DISABLE: "1" })).toEqual({ ccache: "off", bytes });
  await project.setMatrix({ defaults: { ccache: false } });
  expect(await compile(project)).toEqual({ ccache: "off", bytes });

  expect(await compile(await cProject()), "another project has a cache of its own").toEqual({
    ccache: "miss",
    bytes,
  });
});

test("a new header that hides an older one is compiled, not taken from the cache", async () => {
  const project = await makeProject({
    files: {
      "main.c": "#include <value.h>\nconst char *value = VALUE;\n",
      "late/value.h": '#define VALUE "old value"\n',
      "early/other.h": "",
    },
    script: "cc -Iearly -Ilate -c main.c; strings main.o",
  });
  await build(project);
  await project.commit({ "early/value.h": '#define VALUE "new value"\n' });

  const [result] = await build(project);

  expect(await readLog(project, result)).toContain("new value");
});

test("a ccache that refuses debfarm's settings, as those before 3.7 do, is left out", async () => {
  const project = await cProject();
  const refuse = "RUN printf '#!/bin/sh\\necho unknown configuration option >&2; exit 1' >/usr/bin/ccache";
  await project.commit({ "old.hbs": `{{> base}}\n{{> toolchain}}\n{{> deps}}\n${refuse}\n` });
  await project.setMatrix({ defaults: { dockerfile: "old.hbs" } });

  expect((await compile(project)).ccache).toBe("off");
});
