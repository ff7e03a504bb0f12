import { setTimeout as sleep } from "node:timers/promises";
import { build, installedCommand } from "../test/support/debfarm.js";
import { exec } from "../test/support/process.js";
import { makeProject, type Project } from "../test/support/project.js";
import { compare, formatSeconds, median, type Row, race, seconds } from "./support/measure.js";
import { Pty } from "./support/pty.js";

const FLOOD = `yes 'flooding: gcc -g -O2 -Wall -fstack-protector-strong -c -o src/file.o src/file.c' |
  cat -n | head -c 500000000
echo; echo flood-is-over; sleep 3600
`;
const LONG_FLOOD = `${FLOOD.replace("sleep 3600", "sleep 2")}yes 'flooding again: gcc -g -O2 -Wall -fstack-protector-strong -c -o src/file.o src/file.c' |
  cat -n | head -c 4500000000
echo; echo all-is-over; sleep 3600
`;
const RESPONSIVE_SECONDS = 0.25;
/** How much more memory 5 GB of log may take than 500 MB. */
const FLAT = 1.1;

/** How soon the command answers, and how it bears a build that prints 5 GB. */
export default async function dashboard(): Promise<Row[]> {
  const command = [process.execPath, await installedCommand()];
  const project = await makeProject({ matrix: { defaults: { limits: { log: "10GB" } } } });
  await build(project);
  return [
    ...(await startUp(command, project)),
    ...(await flood(command, project)),
    await longFlood(command, project),
  ];
}

async function startUp([node, debfarm]: string[], project: Project): Promise<Row[]> {
  let terminal: Pty | undefined;
  await project.commit({ "build.sh": "sleep 3600\n" });
  const times = await race(11, {
    node: { prepare: async () => terminal?.interrupt(), run: () => exec(node, ["-e", "0"]) },
    help: { run: () => exec(node, [debfarm, "--help"]) },
    frame: {
      run: () => {
        terminal = new Pty([node, debfarm, "build"], project.dir);
        return terminal.sees("full log");
      },
    },
  });
  await terminal?.interrupt();
  return [
    compare("`--help`", times.help, ["`node -e 0`", times.node], 3),
    compare("the dashboard's first frame", times.frame, ["`node -e 0`", times.node], 20),
  ];
}

async function flood(command: string[], project: Project): Promise<Row[]> {
  await project.commit({ "build.sh": FLOOD });
  const terminal = new Pty([...command, "build"], project.dir);
  await terminal.sees("flooding:");

  const latencies: number[] = [];
  let flooding = true;
  const lasted = seconds(() => terminal.sees("flood-is-over")).finally(() => {
    flooding = false;
  });
  while (flooding) {
    latencies.push(await seconds(() => terminal.press("?", "any key")));
    latencies.push(await seconds(() => terminal.press(" ", "debfarm")));
    await sleep(250);
  }
  const opening = await seconds(() => terminal.press("\r", "following"));
  const searching = await seconds(() => terminal.press("/no such text\r", "Not found"));
  await terminal.interrupt();
  await lasted;
  return [
    keyRow(latencies),
    {
      name: "opening the 500 MB log; searching all of it",
      measured: [opening, searching].map(formatSeconds).join("; "),
    },
  ];
}

function keyRow(latencies: number[]): Row {
  const slowest = Math.max(...latencies);
  return {
    name: `key to frame while a build prints 500 MB, ${latencies.length} keys`,
    measured: `median ${formatSeconds(median(latencies))}, slowest ${formatSeconds(slowest)}`,
    goal: { text: `at most ${formatSeconds(RESPONSIVE_SECONDS)}`, met: slowest <= RESPONSIVE_SECONDS },
  };
}

async function longFlood(command: string[], project: Project): Promise<Row> {
  await project.commit({ "build.sh": LONG_FLOOD });
  const terminal = new Pty([...command, "build"], project.dir);
  let peak = 0;
  const sampling = setInterval(() => {
    peak = Math.max(peak, terminal.residentMegabytes());
  }, 100);
  const peakAt = (text: string): Promise<number> => terminal.sees(text).then(() => peak);
  const [early, late] = [await peakAt("flood-is-over"), await peakAt("all-is-over")];
  clearInterval(sampling);
  await terminal.interrupt();
  // The next build of the same target replaces the huge log in the cache.
  await project.commit({ "build.sh": "true\n" });
  await build(project);
  return {
    name: "peak resident memory after 5 GB of log",
    measured: `${late} MB`,
    reference: `after 500 MB: ${early} MB`,
    ratio: `${(late / early).toFixed(2)}×`,
    goal: { text: `at most ${FLAT}×`, met: late / early <= FLAT },
  };
}
