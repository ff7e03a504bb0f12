import { existsSync } from "node:fs";
import { cp } from "node:fs/promises";
import { cachePath } from "../src/system/cache/cache.js";
import { tempFolder } from "../test/support/cleanup.js";
import { build, plan } from "../test/support/debfarm.js";
import { fakeEngine } from "../test/support/fake-engine.js";
import { makePackages } from "../test/support/packages.js";
import { sharedCache } from "../test/support/shared-engine.js";
import { formatSeconds, type Row, seconds } from "./support/measure.js";
import { type Usage, usageMeter } from "./support/usage.js";

const SIZES = (process.env.BENCH_BUILDS ?? "500,5000").split(",").map(Number);
const CODENAMES = ["bookworm", "trixie"];
const ARCHITECTURES = ["amd64", "arm64"];
/** Linear, with room for noise. Quadratic would be ten times as much. */
const SLACK = 1.2;
const MOST_MEGABYTES = 600;

interface Cost extends Usage {
  seconds: number;
}

/** The whole command, with real sources, indexes, store and output folder. Only the engines are fakes. */
async function measure(count: number): Promise<Record<string, Cost>> {
  const targets = [];
  for (const arch of ARCHITECTURES)
    targets.push({ codename: CODENAMES, arch, engine: (await fakeEngine({ arch, cpus: 16 })).address });
  const sources = Array.from(
    { length: count / CODENAMES.length / ARCHITECTURES.length },
    (_, n) => `source${n}`,
  );
  const project = await makePackages(Object.fromEntries(sources.map((name) => [name, {}])), { targets });

  // apt chooses the packages off the clock, once for all sources and sizes.
  await plan(project, ["-p", "source0"]);
  const cache = tempFolder();
  for (const area of ["indexes", "solutions"].filter((name) => existsSync(cachePath(sharedCache(), name))))
    await cp(cachePath(sharedCache(), area), cachePath(cache, area), { recursive: true });

  const meter = usageMeter(process.env.BENCH_NODE_OPTIONS);
  const env = { ...meter.env, DEBFARM_CACHE: cache };
  const cost = async (outcome: string, run: () => Promise<string[]>): Promise<Cost> => {
    const time = await seconds(async () => {
      const right = (await run()).filter((each) => each === outcome).length;
      if (right !== count) throw new Error(`${right} of ${count} builds were "${outcome}"`);
    });
    return { seconds: time, ...(await meter.read()) };
  };
  const statuses = async (): Promise<string[]> => (await build(project, [], env)).map(({ status }) => status);
  return {
    plan: await cost("build", async () => (await plan(project, [], env)).map(({ action }) => action)),
    build: await cost("built", statuses),
    "nothing changed": await cost("reused", statuses),
  };
}

/** Plans, builds and reuses 500 and 5,000 builds, or the two numbers in BENCH_BUILDS; once each. */
export default async function scale(): Promise<Row[]> {
  const [few, many] = SIZES;
  const small = await measure(few);
  const large = await measure(many);
  const atMost = (many / few) * SLACK;
  const figures: [string, keyof Cost, (value: number) => string][] = [
    ["time", "seconds", formatSeconds],
    ["processor time", "cpuSeconds", formatSeconds],
    ["peak memory", "megabytes", (value) => `${Math.round(value)} MB`],
  ];
  const peak = Math.round(Math.max(...Object.values(large).map(({ megabytes }) => megabytes)));
  const rows: Row[] = Object.keys(large).flatMap((step) =>
    figures.map(([label, key, format]) => {
      const ratio = large[step][key] / small[step][key];
      return {
        name: `${many.toLocaleString("en")} builds on fake engines, ${step}: ${label}`,
        measured: format(large[step][key]),
        reference: `${few} builds: ${format(small[step][key])}`,
        ratio: `${ratio.toFixed(2)}×`,
        goal: { text: `at most ${atMost}×`, met: ratio <= atMost },
      };
    }),
  );
  const goal = { text: `at most ${MOST_MEGABYTES} MB`, met: peak <= MOST_MEGABYTES };
  return [
    ...rows,
    { name: `${many.toLocaleString("en")} builds: peak memory`, measured: `${peak} MB`, goal },
  ];
}
