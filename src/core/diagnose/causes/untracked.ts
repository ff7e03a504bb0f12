import type { Diagnosis, Sign } from "../evidence.js";

const BUILD_FOLDER = /^\/build\/reproducible-path\/[^/]+\//;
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

const FILE_NOT_THERE: Sign[] = [
  { line: /error: (\S+): No such file or directory/ },
  { line: /fatal error: '(.+)' file not found/ },
  { line: /No rule to make target [`'](.+?)'/, within: 0 },
  { line: /^ninja: error: '(.+?)', needed by/ },
  { line: /ERROR: File (.+) does not exist/ },
  { line: /error: required file '(.+)' not found|error: cannot find input file: [`'](.+)'/ },
  { line: /^debfarm: patch (.+) does not apply/ },
  { line: /Cannot find \(any matches for\) "(.+?)"/, within: 20, warns: true },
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
  signs: FILE_NOT_THERE,
  explain: async ({ subject, line }, evidence) => {
    const unstaged = await evidence.unstaged();
    const path = candidates(subject, line)
      .map((wanted) => findUnstaged(wanted, unstaged))
      .find((found) => found !== undefined);
    if (!path) return undefined;
    const word = /^[\w./+@-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
    return {
      message: `the build needs ${path}, which is in your work tree but not tracked by git`,
      hint: `Only tracked files are staged. Run \`git add ${word}\`, or list it under \`source.include\` in the matrix. If it is a leftover of a local build, have debian/rules make it.`,
    };
  },
};
