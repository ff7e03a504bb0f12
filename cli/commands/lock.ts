import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Carried } from "../../src/api/lock.js";
import { DebfarmError } from "../../src/base/failure.js";
import { counted } from "../../src/base/wording.js";
import type { Matrix } from "../../src/model/matrix.js";
import type { LockOptions } from "../../src/model/options.js";
import type { CommandSpec } from "../command.js";
import { openMatrix } from "../matrix.js";
import { type InputFlags, inputOptions, pathOption, selectorsArgument } from "../options.js";
import { eventPrinter } from "../preparation.js";
import { printLine } from "../print.js";
import { displayPath, formatSize } from "../views/format.js";

interface LockFlags extends InputFlags {
  export?: string;
  import?: string;
}

export const lockCommand: CommandSpec<LockFlags> = {
  name: "lock",
  summary: "pin every input in matrix.lock",
  description:
    "Chooses today's packages, images and downloads for the selected targets, and writes their versions " +
    "and checksums to matrix.lock, for `debfarm build --locked`. Other targets keep their entries.",
  arguments: [selectorsArgument],
  options: [
    ...inputOptions,
    pathOption("--export <file>", "write the locked inputs to one file, leaving matrix.lock as it is"),
    pathOption("--import <file>", "put the inputs in such a file into the cache").conflicts([
      "export",
      "package",
      "foreign",
    ]),
  ],
  examples: [
    ["debfarm lock", "every target"],
    ["debfarm lock trixie", "update one release, and keep the others"],
    ["debfarm lock --export inputs.tar", "for a machine with no network"],
    ["debfarm lock --import inputs.tar", "on that machine"],
  ],
  async run({ args: selectors, options: { file, ...flags }, interruptible }): Promise<void> {
    const options: LockOptions = {
      selectors,
      packages: flags.package,
      foreign: flags.foreign,
      offline: flags.offline,
      signal: interruptible(),
      onEvent: eventPrinter(false),
    };
    if (flags.import) await importInputs(file, flags.import, options);
    else if (flags.export) await exportInputs(await openMatrix(file, selectors), flags.export, options);
    else await update(await openMatrix(file, selectors), options);
  },
};

async function update(matrix: Matrix, options: LockOptions): Promise<void> {
  const { lock } = await import("../../src/api/lock.js");
  const { file, builds, changes } = await lock(matrix, options);
  for (const { target, package: source, change, details } of changes) {
    printLine(`${change} ${source} for ${target}`);
    for (const detail of details) printLine(`  ${detail}`);
  }
  printLine(
    `${displayPath(file)} ${changes.length > 0 ? "written" : "is unchanged"}: ${counted(builds, "build")}`,
  );
}

async function exportInputs(matrix: Matrix, path: string, options: LockOptions): Promise<void> {
  const { exportLock, lockPath, readLock } = await import("../../src/api/lock.js");
  if (!(await readLock(lockPath(matrix)))) await update(matrix, options);
  printLine(`${path} written: ${describe(await exportLock(matrix, path, options))}`);
}

async function importInputs(file: string | undefined, path: string, options: LockOptions): Promise<void> {
  if (options.selectors?.length) {
    const hint = "Select the targets when you export.";
    throw new DebfarmError("input", { kind: "usage", message: "--import takes no selectors", hint });
  }
  const { importLock } = await import("../../src/api/lock.js");
  const matrix = await openMatrix(file, []);
  // Outside a project there is only the cache to fill.
  const isProject = matrix.file !== undefined || existsSync(join(matrix.root, "debian"));
  const { lockWritten, ...carried } = await importLock(isProject ? matrix : undefined, path, options);
  if (lockWritten) printLine(`${displayPath(lockWritten)} written`);
  printLine(`${path} imported: ${describe(carried)}`);
}

function describe({ files, images, bytes }: Carried): string {
  return `${counted(files, "file")}${images > 0 ? ` and ${counted(images, "image")}` : ""}, ${formatSize(bytes)}`;
}
