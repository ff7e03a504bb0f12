// Usage: npm run bench -- [NAME...]
// A benchmark is a file bench/NAME.ts whose default export returns or yields rows. BENCH_ROUNDS sets the number of rounds.
import { readdirSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { cleanUp } from "../test/support/cleanup.js";
import { sharedEnvironment } from "../test/support/shared-engine.js";
import { formatTable, type Row } from "./support/measure.js";

const known = readdirSync(new URL(".", import.meta.url))
  .filter((file) => /\.tsx?$/.test(file) && file !== "main.ts")
  .map((file) => file.replace(/\.tsx?$/, ""));
const names = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = names.filter((name) => !known.includes(name));
if (unknown.length > 0) {
  console.error(`No benchmark is named ${unknown.join(" or ")}. There are: ${known.join(", ")}.`);
  process.exit(2);
}

process.once("SIGINT", () => void cleanUp().finally(() => process.exit(130)));
Object.assign(process.env, await sharedEnvironment());

const rows: Row[] = [];
for (const name of names) {
  console.error(`Measuring ${name}`);
  try {
    const benchmark: { default: () => Promise<Row[]> | AsyncIterable<Row> } = await import(`./${name}.js`);
    for await (const row of await benchmark.default()) {
      console.error(`  ${row.name}: ${row.measured} ${row.ratio ?? ""}`);
      rows.push(row);
    }
  } catch (error) {
    // The other figures took minutes to get, and are still good.
    console.error(error);
    process.exitCode = 1;
  }
}
await cleanUp();

const memory = Math.round(totalmem() / 2 ** 30);
console.log(`${cpus().length} × ${cpus()[0].model}, ${memory} GiB, Node ${process.versions.node}\n`);
console.log(formatTable(rows));
