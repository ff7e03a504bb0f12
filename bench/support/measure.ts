/** One line of the table. */
export interface Row {
  name: string;
  measured: string;
  /** What it is held against, measured in the same run. */
  reference?: string;
  ratio?: string;
  goal?: { text: string; met: boolean };
}

export interface Contender {
  /** Runs before each round, off the clock. */
  prepare?: () => Promise<unknown>;
  run: () => Promise<unknown>;
}

export function roundsOf(usual: number): number {
  return Number(process.env.BENCH_ROUNDS ?? usual);
}

/** BENCH_CASES is a pattern for the cases to measure, in a benchmark that has many. */
export function isChosen(name: string): boolean {
  return new RegExp(process.env.BENCH_CASES ?? "").test(name);
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export async function seconds(run: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await run();
  return (performance.now() - started) / 1000;
}

/** Each contender's median, in seconds. They take turns, so that a noisy minute costs all of them alike. */
export async function race<Name extends string>(
  rounds: number,
  contenders: Record<Name, Contender>,
): Promise<Record<Name, number>> {
  const entries = Object.entries<Contender>(contenders).map(([name, contender]) => ({
    name,
    contender,
    times: [] as number[],
  }));
  for (let round = 0; round < roundsOf(rounds); round++) {
    for (const { contender, times } of entries) {
      await contender.prepare?.();
      times.push(await seconds(contender.run));
    }
  }
  for (const { name, times } of entries) console.error(`  ${name}: ${times.map(formatSeconds).join(", ")}`);
  return Object.fromEntries(entries.map(({ name, times }) => [name, median(times)])) as Record<Name, number>;
}

export function formatSeconds(value: number): string {
  return value < 1 ? `${Math.round(value * 1000)} ms` : `${value.toFixed(1)} s`;
}

/** A time beside its reference. `atMost` is the ratio that it should stay within. */
export function compare(name: string, measured: number, reference: [string, number], atMost?: number): Row {
  const ratio = measured / reference[1];
  return {
    name,
    measured: formatSeconds(measured),
    reference: `${reference[0]}: ${formatSeconds(reference[1])}`,
    ratio: `${ratio.toFixed(2)}×`,
    goal: atMost === undefined ? undefined : { text: `at most ${atMost}×`, met: ratio <= atMost },
  };
}

export function formatTable(rows: Row[]): string {
  const lines = [
    ["case", "measured", "reference", "ratio", "goal"],
    ["---", "---", "---", "---", "---"],
    ...rows.map(({ name, measured, reference = "", ratio = "", goal }) => [
      name,
      measured,
      reference,
      ratio,
      goal ? `${goal.text}: ${goal.met ? "met" : "**missed**"}` : "",
    ]),
  ];
  return lines.map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
