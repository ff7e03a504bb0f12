// Prints the GitHub Action's outputs, and copies the files to a folder of release assets.
//   action-outputs.mjs OUTPUT-FOLDER ASSETS-FOLDER
import { randomUUID } from "node:crypto";
import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";

const [out, assets] = process.argv.slice(2);
const { builds } = JSON.parse(readFileSync(join(out, "report.json"), "utf8"));
const files = builds.flatMap(({ artifacts = [], companions = [] }) => [...artifacts, ...companions]);

mkdirSync(assets, { recursive: true });
const named = new Map();
for (const file of files) {
  // GitHub would do the same, and `debfarm verify --against` knows such names.
  const name = basename(file.path).replaceAll("~", ".");
  const other = named.get(name) ?? file;
  named.set(name, file);
  if (other.sha256 !== file.sha256) {
    console.error(`${other.path} and ${file.path} differ, but would both be the asset ${name}.`);
    console.error("Give each release its own `version`, or build them in separate steps.");
    process.exit(1);
  }
  copyFileSync(join(out, file.path), join(assets, name));
}

const end = randomUUID();
const paths = new Set(files.map(({ path }) => join(out, path)));
console.log([`assets=${assets}`, `files<<${end}`, ...paths, end].join("\n"));
