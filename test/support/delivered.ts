import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import type { CheckedFile } from "../../src/base/hash.js";
import { assignmentsOf, distinctBuilds } from "../../src/core/plan/distinct-builds.js";
import { jobOf } from "../../src/core/plan/jobs.js";
import { withSession } from "../../src/core/session.js";
import { originOf } from "../../src/features/status/origin.js";
import { loadMatrix } from "../../src/inputs/matrix/load.js";
import { selectTargets } from "../../src/inputs/matrix/select.js";
import { type OutputFolder, openOutput } from "../../src/system/output/output.js";
import { type DebSpec, makeDeb } from "./deb.js";
import { MAINTAINER } from "./packaging.js";
import type { Project } from "./project.js";
import { checkedFile } from "./store.js";

export interface DeliverOptions {
  selectors?: string[];
  out?: string;
  /** Goes into each .deb. */
  content?: string;
  /** Goes into the .buildinfo alone. */
  date?: string;
  fields?: DebSpec["fields"];
  needs?: Record<string, string[]>;
}

/** Fills the output folder as `debfarm build` would, with no engine: dpkg-deb makes the packages here. */
export async function deliver(project: Project, options: DeliverOptions = {}): Promise<OutputFolder> {
  const { selectors = [], out = "debs", content = "one", date = "today", fields } = options;
  const matrix = await loadMatrix({ cwd: project.dir, selectors });
  const signal = new AbortController().signal;
  return withSession({ signal }, async (session) => {
    const output = await openOutput(project.path(out), session.workspace.cache);
    const shares = await assignmentsOf(session, matrix, selectTargets(matrix, selectors), { signal });
    for (const share of distinctBuilds(shares)) {
      const job = await jobOf(matrix, share);
      const { version, target, name } = job;
      const prefix = `${name.package}_${version.replace(/^\d+:/, "")}`;
      const stem = `${prefix}_${job.scope === "all" ? "all" : target.arch}`;
      const head = `Source: ${name.package}\nVersion: ${version}\nMaintainer: ${MAINTAINER}\n`;
      const files: CheckedFile[] = [];
      if (job.makes !== "binary") {
        const tarball = checkedFile(`${prefix}.tar.xz`, content);
        files.push(
          tarball,
          checkedFile(`${prefix}.dsc`, `Format: 3.0 (native)\n${head}${listing([tarball])}`),
        );
      }
      for (const binary of [...share.any, ...share.all]) {
        const architecture = share.all.includes(binary) ? "all" : target.arch;
        const shipped = { [`usr/share/${binary}/content`]: content };
        const deb = await makeDeb({ name: binary, version, architecture, fields, files: shipped });
        files.push(checkedFile(basename(deb), readFileSync(deb)));
      }
      files.push(checkedFile(`${stem}.buildinfo`, `${head}Build-Date: ${date}\n${listing(files)}`));
      const changes = `${head}Distribution: ${target.release.codename}\n${listing(files, "misc optional ")}`;
      const origin = await originOf(session.workspace.cache, job);
      const needs = options.needs?.[name.package];
      await output.deliver(
        { ...name, version, key: content, origin, needs, checks: target.settings.checks },
        {
          artifacts: [...files, checkedFile(`${stem}.changes`, changes)],
          log: checkedFile(`${stem}.build`, date),
          companions: [checkedFile(`${stem}.intoto.json`, JSON.stringify({ date }))],
        },
      );
    }
    return output;
  });
}

function listing(files: CheckedFile[], section = ""): string {
  const rows = (algorithm: string, middle = ""): string =>
    files
      .map(({ file, name, size }) => {
        return ` ${createHash(algorithm).update(readFileSync(file)).digest("hex")} ${size} ${middle}${name}\n`;
      })
      .join("");
  return `Checksums-Sha256:\n${rows("sha256")}Files:\n${rows("md5", section)}`;
}
