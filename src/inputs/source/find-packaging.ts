import { existsSync, readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { gitSync } from "./git.js";
import { someOf } from "./names.js";

const SEARCH_DEPTH = 4;
/** Packaging in these belongs to something else. */
const FOREIGN_FOLDERS =
  /^(\.(?!github$|ci$|packaging$).*|node_modules|vendor|third[-_]party|tests?|examples?)$/;

/** The packaging folders that are nearest to the top of `project`, relative to it; debian/ alone if it is one. */
export function findPackaging(project: string): string[] {
  let level = [project];
  for (let depth = 0; depth < SEARCH_DEPTH; depth++) {
    level = level.flatMap(subfolders);
    const found = level.filter(isPackaging).map((folder) => relative(project, folder));
    if (found.length > 0) return found.includes("debian") ? ["debian"] : found.sort();
  }
  return [];
}

/** The changelog may be absent, since debfarm can generate one, and `prepare` can fill in a template. */
function isPackaging(folder: string): boolean {
  const has = (name: string): boolean => existsSync(join(folder, name));
  const hasControl = ["", ".in", ".j2", ".jinja", ".template", ".tmpl", ".tpl", ".m4"].some((ending) =>
    has(`control${ending}`),
  );
  return hasControl && ["rules", "rules.in", "changelog", "changelog.in"].some(has);
}

function subfolders(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter(
        (entry) => (entry.isDirectory() || entry.name === "debian") && !FOREIGN_FOLDERS.test(entry.name),
      )
      .map((entry) => join(folder, entry.name));
  } catch {
    // What cannot be read cannot be built either.
    return [];
  }
}

/** The next step for a work tree with no packaging, which may be on another branch or in an absent submodule. */
export function adviceWithoutPackaging(project: string): string {
  // If git cannot answer, the advice is only less exact.
  const git = (args: string[], input?: string): string[] =>
    gitSync(project, args, input).stdout?.split("\n") ?? [];
  const submodule = git(["submodule", "status"])
    .map((line) => /^-\w+ (.*(?:deb|packag).*)/.exec(line)?.[1])
    .find(Boolean);
  if (submodule)
    return `The submodule ${submodule} is not checked out: run \`git submodule update --init --recursive\`.`;

  const refs = git(
    "for-each-ref --sort=-committerdate --format=%(refname) refs/heads refs/remotes".split(" "),
  ).filter((ref) => ref && !ref.endsWith("/HEAD"));
  const answers = git(
    ["cat-file", "--batch-check=%(objecttype)"],
    refs.map((ref) => `${ref}:./debian/control\n`).join(""),
  );
  const branches = refs
    .filter((_, index) => answers[index] === "blob")
    .map((ref) => ref.replace(/^refs\/(heads|remotes\/[^/]+)\//, ""));
  const [newest, ...others] = new Set(branches);
  if (!newest)
    return "Create debian/ with control and rules (`dh_make` starts one), or name its folder in `source.packaging`.";
  const word = /^[\w./+@-]+$/.test(newest) ? newest : "BRANCH";
  return `The branch ${someOf([newest])} has debian/: run \`git switch ${word}\`.${others.length > 0 ? ` Others that have it: ${someOf(others)}.` : ""}`;
}
