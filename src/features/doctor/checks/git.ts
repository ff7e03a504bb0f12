import { findProgram } from "../../../base/files.js";
import type { Finding, Machine } from "../finding.js";
import { installing } from "../packages.js";

export async function checkGit({ env }: Machine): Promise<Finding[]> {
  const path = findProgram("git", env);
  if (path) return [{ subject: "git", status: "ok", detail: path }];
  return [
    {
      subject: "git",
      status: "problem",
      detail: "not installed",
      ...installing(["git"], env, "Install git."),
    },
  ];
}
