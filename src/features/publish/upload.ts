import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { quote } from "../../inputs/matrix/problems.js";
import { requireTool } from "../../inputs/source/host-tool.js";
import { isChanges } from "../../system/output/ownership.js";
import { lastLines, runProgram } from "./run-program.js";
import type { Ready } from "./sign.js";
import type { Publishing } from "./steps.js";

export function checkUploadHost(host: string): void {
  // dput would take these for an option or a file, and then upload to its default host.
  if (/^(-|:|$)|\.changes$/.test(host)) {
    throw new DebfarmError("input", {
      kind: "usage",
      message: `${quote(host)} is not a host for dput`,
      hint: "Name a section of ~/.dput.cf. `dput --host-list` lists them.",
    });
  }
  requireTool("dput", "upload packages", "Install dput or dput-ng.");
}

/** One .changes per build. Those with the source come first, as archives want it before the other binaries. */
export function changesToUpload(builds: Ready[], sourceOnly: boolean): string[] {
  const hasSource = ({ built }: Ready): boolean => built.artifacts.some(({ path }) => path.endsWith(".dsc"));
  const paths = builds
    .toSorted((a, b) => Number(hasSource(b)) - Number(hasSource(a)))
    .flatMap(({ built }) => {
      const changes = built.artifacts.map(({ path }) => path).filter(isChanges);
      return sourceOnly ? changes.filter((path) => path.endsWith("_source.changes")) : changes.slice(-1);
    });
  if (paths.length > 0) return paths;
  throw new DebfarmError("input", {
    kind: "nothing-to-publish",
    message: "--source-only was given, and no selected build has a source package",
    hint: "Set `build: source` or `build: full` in the matrix, and build again.",
  });
}

export async function upload(context: Publishing, host: string, paths: string[]): Promise<void> {
  for (const path of paths) {
    const output = context.dryRun ? "" : await dput(context, host, path);
    context.tell({ type: "uploaded", host, path, output });
  }
}

async function dput({ folder, signal }: Publishing, host: string, path: string): Promise<string> {
  const { ok, stdout, stderr } = await runProgram("dput", [host, join(folder, path)], signal);
  const output = `${stdout}${stderr}`;
  if (ok) return output;
  throw new DebfarmError("build", {
    kind: "upload-failed",
    message: `dput could not upload ${path} to ${host}`,
    hint: "Check the host's section in ~/.dput.cf, and publish again: dput passes over what it has uploaded.",
    lines: lastLines(output),
  });
}
