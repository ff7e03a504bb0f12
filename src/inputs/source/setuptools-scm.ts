// setuptools-scm reads a Python project's version from .git, which a build does not have.
import { upstreamVersion } from "../../model/debian/version.js";
import type { Packaging } from "../../model/source.js";
import type { Tree } from "./tree.js";

const PROJECT_FILES = ["pyproject.toml", "setup.cfg", "setup.py"];
const LARGEST_BYTES = 16 << 20;
const USES_IT = /setuptools[-_]scm|use_scm_version|hatch[-_]vcs/;
const VARIABLE = "SETUPTOOLS_SCM_PRETEND_VERSION";

export async function findSetuptoolsScm(
  tree: Tree,
  relations: Record<string, string>,
  signal: AbortSignal,
): Promise<Packaging["setuptoolsScm"]> {
  const files = PROJECT_FILES.flatMap((path) => tree.follow(path) ?? []).filter(
    ({ size }) => size <= LARGEST_BYTES,
  );
  const text = (await Promise.all(files.map((file) => tree.read(file, signal)))).join("\n");
  if (!USES_IT.test(text) && !USES_IT.test(Object.values(relations).join())) return undefined;
  const section = /^\[project\]\s*$(.*?)(?=^\[|$(?![\s\S]))/ms.exec(text)?.[1] ?? "";
  return { project: /^name\s*=\s*["']([\w.-]+)["']/m.exec(section)?.[1] };
}

/** `amongOthers` is for a build in which pip may compile other projects, which the plain variable would reach too. */
export function setuptoolsScmEnv(
  { setuptoolsScm }: Packaging,
  version: string,
  amongOthers: boolean,
): Record<string, string> {
  if (!setuptoolsScm) return {};
  const project = amongOthers && setuptoolsScm.project?.replace(/[-_.]+/g, "_").toUpperCase();
  return { [project ? `${VARIABLE}_FOR_${project}` : VARIABLE]: pythonVersion(upstreamVersion(version)) };
}

/** The part of a version that PEP 440 has words for. */
function pythonVersion(upstream: string): string {
  const [, release = "0", stage = ""] =
    /^(\d+(?:\.\d+)*)(?:[~.+]?((?:alpha|beta|rc|a|b|pre|post|dev)(?![a-z])(?:\.?\d+)?))?/.exec(upstream) ??
    [];
  return release + (/^(post|dev)/.test(stage) ? "." : "") + stage;
}
