import { build, installedCommand, startDebfarm } from "../test/support/debfarm.js";
import { importDebianSource } from "../test/support/debian-archive.js";
import { exec, until } from "../test/support/process.js";
import { type Project, TRIXIE } from "../test/support/project.js";
import { buildAs, withDependenciesOf } from "./support/builds.js";
import { compare, isChosen, median, type Row, race, roundsOf, seconds } from "./support/measure.js";

type Subject = [name: string, file: string, line: (number: number) => string];

const inC = (number: number) => `__attribute__((used)) static const long edited = ${number};`;
const inGo = (number: number) => `func init() { if len(os.Args) == -1 { println(${number}) } }`;
const inRust = (number: number) => `#[used] static EDITED: u64 = ${number};`;

const C: Subject[] = [
  ["libogg", "src/bitwise.c", inC],
  ["cjson", "cJSON_Utils.c", inC],
];
const GO_AND_RUST: Subject[] = [
  ["fzf", "main.go", inGo],
  ["gron", "main.go", inGo],
  ["rust-hyperfine", "src/main.rs", inRust],
  ["rust-hexyl", "src/bin/hexyl.rs", inRust],
];

async function open([name, file, line]: Subject): Promise<{ project: Project; edit(): Promise<void> }> {
  const project = await importDebianSource(name, {}, "trixie");
  const original = await project.read(file);
  return { project, edit: () => project.write({ [file]: `${original}${line(Date.now())}\n` }) };
}

/** The clean build is the project's first. A shell has made its images. */
async function measureEdit(subject: Subject, args: string[], goal: number): Promise<Row> {
  const { project, edit } = await open(subject);
  await exec(process.execPath, [await installedCommand(), "shell", TRIXIE, "--", "true"], {
    cwd: project.dir,
    input: "",
  });
  await edit();
  const clean = await seconds(() => buildAs("built", project, args));
  const { edited } = await race(1, { edited: { prepare: edit, run: () => buildAs("built", project, args) } });
  return compare(
    `${subject[0]}: one line edited${args.map((arg) => `, ${arg}`)}`,
    edited,
    ["clean", clean],
    goal,
  );
}

async function measureDependency(name: string): Promise<Row> {
  const project = await withDependenciesOf(name, TRIXIE);
  const install = async () => (await build(project, ["--incremental"]))[0].seconds.deps;
  const all = await install();
  await project.write({
    "debian/control": (await project.read("debian/control")).replace("Depends: ", "Depends: tree, "),
  });
  return compare(
    `${name}: one dependency added, --incremental`,
    await install(),
    ["installing all", all],
    0.2,
  );
}

async function measureWatch(subject: Subject): Promise<Row> {
  const { project, edit } = await open(subject);
  const watching = await startDebfarm(["build", "--watch", "--ui", "json"], { cwd: project.dir });
  const events = () =>
    watching
      .output()
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const delays: number[] = [];
  for (let round = 0; ; round++) {
    await until(() => events().filter(({ type }) => type === "watching").length > round);
    if (round === roundsOf(3)) break;
    const saved = Date.now();
    await edit();
    const start = () =>
      events().find(({ phase, waiting, time }) => phase === "build" && !waiting && time > saved);
    await until(() => start() !== undefined);
    delays.push((start().time - saved) / 1000);
  }
  watching.child.kill("SIGINT");
  await watching.done;
  const { node } = await race(11, { node: { run: () => exec(process.execPath, ["-e", "0"]) } });
  return compare(
    `${subject[0]}: from saving to the build's start, --watch`,
    median(delays),
    ["`node -e 0`", node],
    10,
  );
}

/** The second build of the day, on packages from trixie. */
export default async function edit(): Promise<Row[]> {
  const rows: Row[] = [];
  if (isChosen("incremental"))
    for (const subject of C) rows.push(await measureEdit(subject, ["--incremental"], 0.4));
  for (const subject of GO_AND_RUST.filter(([name]) => isChosen(name)))
    rows.push(await measureEdit(subject, [], 0.35));
  if (isChosen("dependency"))
    for (const name of ["simplejson", "rust-hyperfine"]) rows.push(await measureDependency(name));
  if (isChosen("watch")) for (const subject of C) rows.push(await measureWatch(subject));
  return rows;
}
