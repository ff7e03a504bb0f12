import { cpus } from "node:os";
import { importDebianSource } from "../test/support/debian-archive.js";
import { makeProject, type Project } from "../test/support/project.js";
import { buildAs } from "./support/builds.js";
import { formatSeconds, median, type Row, roundsOf, seconds } from "./support/measure.js";
import { FOUR_NATIVE_TARGETS } from "./support/targets.js";

/** Seconds of work so far, all cores together. Waiting for the disk is not work. */
function busyTime(): number {
  return cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0) / 1000;
}

/** How busy the cores are from the command's start to its end. The engine must be on this machine. */
async function measure(name: string, project: Project): Promise<Row> {
  await buildAs("built", project, ["--rebuild"]);

  const shares: number[] = [];
  const times: number[] = [];
  for (let round = 0; round < roundsOf(3); round++) {
    const before = busyTime();
    times.push(await seconds(() => buildAs("built", project, ["--rebuild"])));
    shares.push((busyTime() - before) / (times[round] * cpus().length));
  }
  const busy = median(shares);
  return {
    name,
    measured: `${Math.round(busy * 100)}% of ${cpus().length} cores for ${formatSeconds(median(times))}`,
    goal: { text: "at least 90%", met: busy >= 0.9 },
  };
}

export default async function cores(): Promise<Row[]> {
  const matrix = { ...FOUR_NATIVE_TARGETS, defaults: { ccache: false } };
  // One target has eight times the work of each other one, and make shares that among the cores that it is given.
  const script = `jobs=$(if [ -n "$LONG" ]; then seq 16; else seq 2; fi)
    printf '%%:\\n\\t@perl -e "1 for 1..4e7"\\n' | make -f - -j"\${DEB_BUILD_OPTIONS#parallel=}" $jobs`;
  const targets = [
    { codename: "trixie", arch: "amd64", env: { LONG: "1" } },
    "debian/bookworm/amd64",
    "debian/bullseye/amd64",
  ];
  return [
    await measure("tree: 4 native targets at once", await importDebianSource("tree", matrix)),
    await measure(
      "one long build beside two short ones",
      await makeProject({ script, matrix: { defaults: matrix.defaults, targets } }),
    ),
  ];
}
