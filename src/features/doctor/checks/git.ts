import { findProgram } from "../../../base/files.js";
import type { CheckContext, Finding } from "../finding.js";
import { hasApt } from "../packages.js";

export async function checkGit({ env }: CheckContext): Promise<Finding[]> {
  const path = findProgram("git", env);
  if (path) return [{ subject: "git", status: "ok", detail: path }];
  const remedy = hasApt(env) ? { fix: { packages: ["git"] } } : { hint: "Install git." };
  return [{ subject: "git", status: "problem", detail: "not installed", ...remedy }];
}
