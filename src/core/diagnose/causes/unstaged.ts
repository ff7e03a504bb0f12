import type { Diagnosis, LinePattern } from "../evidence.js";
import { some, submoduleAdvice, UPDATE_SUBMODULES, yamlWord } from "../evidence.js";

const BUILD_FOLDER = /\/build\/reproducible-path\/[^/\s]+\//g;
/** Other projects' files, where any name at all can turn up. */
const FOREIGN_FOLDER = /(?:^|\/)(?:node_modules|site-packages|\.[^/]+)\//;

/** The unstaged path that a tool meant by `wanted`, which it may have looked for from any folder. */
function findUnstaged(wanted: string, unstaged: string[]): string | undefined {
  const path = wanted
    .replace(BUILD_FOLDER, "")
    .replace(/^(?:\.\.?\/)+/, "")
    .replace(/\/(?:\*[^/]*)?$/, "");
  if (path === "" || path.startsWith("/")) return undefined;
  if (unstaged.some((file) => file === path || file.startsWith(`${path}/`))) return path;
  return unstaged.find((file) => file.endsWith(`/${path}`) && !FOREIGN_FOLDER.test(file));
}

/** The files that a line may be about. A module's name stands for its file. */
function candidates(subject: string, line: string): string[] {
  if (!line.includes("No module named")) return [subject];
  const module = subject.replaceAll(".", "/");
  return [`${module}.py`, `${module}/__init__.py`];
}

const FILE_NOT_THERE: LinePattern[] = [
  { line: /error: (\S+): No such file or directory/ },
  { line: /fatal error: '(.+)' file not found/ },
  { line: /No rule to make target [`'](.+?)'/, within: 0 },
  { line: /^ninja: error: '(.+?)', needed by/ },
  { line: /ERROR: File (.+) does not exist/ },
  { line: /error: required file '(.+)' not found|error: cannot find input file: [`'](.+)'/ },
  { line: /npm ci` command can only install with an existing (package-lock\.json)/ },
  { line: /^debfarm: patch (.+) does not apply/ },
  { line: /Cannot find \(any matches for\) "(.+?)"/, within: 20, warns: true },
  { line: /add_subdirectory given source "(.+?)"|ERROR: (?:Nonexistent build file|Include dir) '?([^\s']+)/ },
  // CMake names the file on a line of its own.
  {
    line: /^ {4}(\S+\.\w+)$/,
    within: 20,
    followedBy: /^ {2}Tried extensions|^Call Stack|^CMake (?:Error|Generate step failed)/,
  },
  { line: /['‘"]([^'’"]+)['’"](?: for reading)?: (?:\[Errno 2\] )?No such file/, within: 10 },
  {
    line: /(?:No such file or directory:|no such file or directory, \w+|Cannot find module) '(.+?)'/,
    within: 20,
  },
  // make says the same of a command that is not installed; a script of the package's has a slash.
  { line: /^(?!g?make(?:\[\d+\])?: [^/]+: No such)(?:.* )?([^\s:'’"]+): No such file/, within: 10 },
  { line: /: (\S*\/\S+): not found$|can't cd to (\S+)/, within: 10 },
  { line: /No module named '?([\w.]+)/, within: 40 },
  { line: /^Can't locate (\S+) in @INC/, within: 40 },
];

export const UNTRACKED_FILE: Diagnosis = {
  kind: "untracked-file",
  patterns: FILE_NOT_THERE,
  explain: async ({ subject, line }, { source }) => {
    const unstaged = await source.unstaged();
    const path = candidates(subject, line)
      .map((wanted) => findUnstaged(wanted, unstaged))
      .find((found) => found !== undefined);
    if (!path) return undefined;
    const word = /^[\w./+@-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
    return {
      message: `the build needs ${path}, which is in your work tree but not tracked by git`,
      hint: `Only tracked files are staged. Run \`git add ${word}\`, or list it under \`source.include\` in the matrix: \`include: [${yamlWord(path)}]\`. If it is a leftover of a local build, have debian/rules make it.`,
    };
  },
};

/** Whether `text` has this path as a whole word, at the start of a longer path, or after a compiler's -I or -L. */
function mentions(text: string, path: string): boolean {
  const literal = path.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const pattern = new RegExp(`(?:^|[\\s'"‘\`=(]|\\s-[IL])(?:\\.\\.?/)*${literal}(?![\\w-])`, "m");
  return pattern.test(text.replace(BUILD_FOLDER, ""));
}

export const ABSENT_SUBMODULE: Diagnosis = {
  kind: "missing-submodule",
  patterns: [
    ...FILE_NOT_THERE,
    { line: /No targets specified and no makefile found|^CMake Error at .*\((?:add_subdirectory|include)\)/ },
    { line: /ERROR: (?:Neither a subproject directory nor a (\S+)\.wrap|Dependency "(.+?)" not found)/ },
    { line: /ERROR: .*([Ss]ubproject)/ },
  ],
  explain: ({ subject, lines, index }, { source }) => {
    // The path is often in the command just above the error, or in the lines that continue the error.
    const context = lines.slice(Math.max(0, index - 3), index + 5).join("\n");
    const needed = source.absentSubmodules.filter(
      (path) =>
        mentions(context, path) ||
        mentions(subject, path.replace(/.*\//, "")) ||
        // Meson does not always say which subproject it means.
        (/^subproject$/i.test(subject) && path.startsWith("subprojects/")),
    );
    if (needed.length === 0) return undefined;
    return {
      message: `the build needs a submodule that is not checked out: ${some(needed)}`,
      hint: `Run ${UPDATE_SUBMODULES}, then build again.`,
    };
  },
};

export const NO_GIT_FOLDER: Diagnosis = {
  kind: "needs-git",
  patterns: [{ line: /fatal: [Nn]ot a git repository/, within: 2 }],
  explain: (_, { source }) =>
    source.repository
      ? undefined
      : {
          message: "the build ran git, and .git is not staged",
          hint: `${submoduleAdvice(source)}Add \`git: true\` under \`source\` in the matrix.`,
        },
};
