import { randomBytes } from "node:crypto";
import { build } from "../test/support/debfarm.js";
import { makeProject } from "../test/support/project.js";
import { serveSites } from "../test/support/sites.js";
import { compare, type Row, seconds } from "./support/measure.js";
import { usageMeter } from "./support/usage.js";

const TOTAL_BYTES = 1e9;
const BUILD_SECONDS = 60;

/**
 * Replays 1 GB as 500 and as 5,000 files. One curl copies them into the tree, over HTTPS or from a folder
 * of the image. The rest of the minute is a sleep, so that noise in it does not hide the difference.
 */
export default async function replay(): Promise<Row[]> {
  const local = await timeBuild(500, false, 0);
  const rest = BUILD_SECONDS - local.seconds;
  const [few, many] = [await timeBuild(500, true, rest), await timeBuild(5000, true, 0)];
  const ownCost = few.seconds - rest;
  return [
    compare("replaying 500 files and 1 GB", few.seconds, ["from a local folder", local.seconds + rest], 1.1),
    {
      name: "peak memory meanwhile",
      measured: `${few.megabytes.toFixed(0)} MB`,
      goal: { text: "under 300 MB", met: few.megabytes < 300 },
    },
    compare("ten times the files, with no other work", many.seconds, ["500 files", ownCost], 12),
  ];
}

async function timeBuild(files: number, isReplayed: boolean, sleep: number) {
  const size = Math.floor(TOTAL_BYTES / files);
  const filler = randomBytes(size);
  const sites = await serveSites({
    "files.example/*": ({ url }, response) => response.end(Buffer.from(filler).fill(`\0${url}`, 0, 64)),
  });
  const from = isReplayed ? "https://files.example" : "file:///opt/files";
  const project = await makeProject({
    buildDepends: "curl, git",
    script: `mkdir copies; curl -fsS '${from}/1.0/[1-${files}]' -o 'copies/#1'; test "$(ls copies | wc -l)" = ${files}; sleep "$SLEEP"`,
    files: {
      "Dockerfile.hbs": `{{> base}}\n{{> toolchain}}\n{{> deps}}\nRUN mkdir -p /opt/files/1.0 && for n in $(seq ${files}); do head -c ${size} /dev/urandom >/opt/files/1.0/$n; done\n`,
    },
  });
  const settings = isReplayed ? sites.settings : { dockerfile: "Dockerfile.hbs" };
  await project.setMatrix({ defaults: { ...settings, env: { SLEEP: "0" } } });
  // The first build records, or makes the image. The second lets the cache note the checksums of large files.
  await build(project);
  await build(project, ["--rebuild"]);
  sites.stop();
  await project.setMatrix({ defaults: { ...settings, env: { SLEEP: sleep.toFixed(2) } } });
  const meter = usageMeter();
  const time = await seconds(() => build(project, ["--rebuild", "--offline"], meter.env));
  return { seconds: time, ...(await meter.read()) };
}
