import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { sha256 } from "../../src/base/hash.js";
import { tempFolder } from "./cleanup.js";
import { start } from "./process.js";

export function checkedFile(name: string, content: string | Buffer) {
  const file = join(tempFolder(), "file");
  writeFileSync(file, content);
  return { name, file, size: Buffer.byteLength(content), sha256: sha256(content) };
}

/** What a build hands to the store. Its .changes lists a checksum and a name a line. */
export function finishedBuild({ version = "1.0", arch = "amd64", content = "one", all = false } = {}) {
  const stem = `hello_${version}_${arch}`;
  const packages = [
    checkedFile(`${stem}.deb`, `deb ${content}`),
    checkedFile(`${stem}.buildinfo`, `info ${content}`),
  ];
  if (all) packages.push(checkedFile(`hello-doc_${version}_all.deb`, `doc ${content}`));
  const changes = checkedFile(
    `${stem}.changes`,
    packages.map((file) => `${file.sha256} ${file.name}`).join("\n"),
  );
  return {
    build: { target: `debian/trixie/${arch}`, package: "hello", version, key: sha256(stem + content) },
    files: { artifacts: [changes, ...packages], log: checkedFile(`${stem}.build`, `log ${content}`) },
  };
}

/** Every file below a folder, with its content. */
export function contents(folder: string): Record<string, string> {
  const paths = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: "utf8" }).sort() : [];
  return Object.fromEntries(
    paths
      .filter((path) => statSync(join(folder, path)).isFile())
      .map((path) => [path, readFileSync(join(folder, path), "utf8")]),
  );
}

let bundled: Promise<string> | undefined;

/** Starts store-process.ts, which stands for another run of debfarm. */
export async function otherProcess(task: string, options: object) {
  bundled ??= bundle();
  return start(process.execPath, [await bundled, task, JSON.stringify(options)]);
}

async function bundle() {
  const outfile = join(tempFolder(), "store-process.cjs");
  const entry = fileURLToPath(new URL("store-process.ts", import.meta.url));
  await build({ entryPoints: [entry], outfile, bundle: true, platform: "node" });
  return outfile;
}
