import { readFile } from "node:fs/promises";
import { expect } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { debFile } from "./deb.js";
import { artifact, debfarm } from "./debfarm.js";
import type { Project } from "./project.js";

const ALL_VARIED = ["clock", "cores", "order", "hostname"];

/** Writes what a build can see of its circumstances. In an accelerated build date is native, and perl is not. */
export const PROBE = `
  date +%F >"$OUT/day"
  perl -e 'print scalar gmtime' >"$OUT/emulated-time"
  echo "$DEB_BUILD_OPTIONS" >"$OUT/options"
  nproc >"$OUT/nproc"
  ls -U many >"$OUT/order"
  uname -n >"$OUT/hostname"
  echo "$CCACHE_DISABLE$(grep -c ccache /proc/mounts)" >"$OUT/ccache"
  dpkg-query -W >"$OUT/installed"
  stat -c %Y message.txt many >"$OUT/times"`;
export const PROBE_FILES = Object.fromEntries([..."abcde"].map((name) => [`many/${name}`, ""]));

export async function runVerify(project: Project, args: string[] = [], env?: NodeJS.ProcessEnv) {
  const { code, stdout, stderr } = await debfarm(["verify", ...args], { cwd: project.dir, env });
  const report = await readFile(project.path("debs/verify.json"), "utf8").catch(() => '{"builds": []}');
  return { code, output: stdout + stderr, builds: JSON.parse(report).builds as BuildResult[] };
}

/** Every build must pass with everything varied, and must have had something to compare. */
export async function expectReproduced(project: Project, args: string[] = [], env?: NodeJS.ProcessEnv) {
  const { code, output, builds } = await runVerify(project, args, env);
  expect(code, output.slice(-5000)).toBe(0);
  const rebuilt = builds.filter(({ status }) => status !== "skipped");
  expect(rebuilt.length).toBeGreaterThan(0);
  for (const { status, verified, artifacts } of rebuilt) {
    expect([status, verified?.varied]).toEqual(["built", ALL_VARIED]);
    expect(artifacts.length).toBeGreaterThan(0);
  }
  return { output, builds: rebuilt };
}

/** Checks what PROBE saw in the first build against what it saw in the rebuild. */
export async function expectVariedInside(project: Project, first: BuildResult): Promise<void> {
  const deb = artifact(project, first);
  const both = (name: string) =>
    Promise.all([deb, `${deb}.rebuilt`].map((file) => debFile(file, `usr/share/tiny/${name}`)));
  for (const clock of ["day", "emulated-time"]) {
    const [before, after] = (await both(clock)).map(Date.parse);
    expect((after - before) / 86_400_000).toBeGreaterThan(397);
  }
  const [parallel, otherParallel] = await both("options");
  expect(otherParallel).toMatch(/^parallel=\d+\n$/);
  expect(otherParallel).not.toBe(parallel);
  const [cores, fewer] = (await both("nproc")).map(Number);
  expect(fewer).toBe(Math.max(1, cores - 1));
  const [order, otherOrder] = (await both("order")).map((text) => text.trim().split("\n"));
  expect(order).toHaveLength(5);
  expect(otherOrder).toEqual(order.toReversed());
  expect(await both("hostname")).toEqual(["debfarm\n", "verifier\n"]);
  expect(await both("ccache")).toEqual(["1\n", "10\n"]);
  for (const same of ["installed", "times"]) {
    const [before, after] = await both(same);
    expect(after).toBe(before);
  }
}
