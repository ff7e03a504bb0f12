import { releaseName } from "../../../model/matrix.js";
import type { Diagnosis } from "../evidence.js";
import { submoduleAdvice } from "../evidence.js";
import * as providers from "../providers.js";

type Lookup = (name: string) => string | undefined;

/** Explains a missing `what`. `fallback` says how to find the package where `providerOf` does not know it. */
function missing(
  what: string,
  providerOf: Lookup,
  fallback: Lookup,
  nameOf: (subject: string) => string = String,
): Diagnosis["explain"] {
  return ({ subject }, { source, target }) => {
    const name = nameOf(subject);
    const message = `the ${what} ${name} is missing`;
    // Only commands can be known to be gone, and an add-on goes with its dh_ command.
    const command = { command: name, "debhelper add-on": `dh_${name}` }[what];
    const instead = command && providers.replacementFor(command, target.release);
    if (instead) {
      return {
        message: `${message}, and no package of this release (${releaseName(target)}) has it`,
        hint: `${instead} Or leave this target out with \`exclude: [${target.id}]\` in the matrix.`,
      };
    }
    if (command === "git") {
      const hint =
        "Add `git: true` under `source` in the matrix, which also gives the build its repository. For the program alone, add `install: [git]` to the matrix's `defaults`.";
      return { message, hint };
    }
    const provider = providerOf(name);
    const add = `Add ${provider ?? "the package that has it"} to Build-Depends in debian/control, or \`install: [${provider ?? "PACKAGE"}]\` to the matrix's \`defaults\`.`;
    return {
      message,
      hint: provider ? add : `${command ? "" : submoduleAdvice(source)}${add} ${fallback(name)}`,
    };
  };
}

const search = (path: string): string =>
  `If the release has such a package, \`apt-file search ${path}\` on that release finds it.`;
const usually = (name: string): string => `By convention it is called ${name}.`;

export const HEADER: Diagnosis = {
  kind: "missing-header",
  patterns: [
    { line: /^\S+:\d+(?::\d+)?: fatal error: (\S+): No such file or directory/ },
    { line: /fatal error: '(\S+)' file not found/ },
    { line: /ERROR: C(?:\+\+)? header '(\S+)' not (?:found|usable)/ },
    { line: /^configure: error: (?=.*(?:not found|missing|required|find)).*?([\w/+-]+\.h(?:pp)?)\b/ },
  ],
  explain: missing("header", providers.ofHeader, search),
};

export const LIBRARY: Diagnosis = {
  kind: "missing-library",
  patterns: [
    { line: /\bld(?:\.\w+)?: (?:error: )?(?:cannot find|unable to find library) -l([\w+.-]+)/ },
    { line: /ERROR: C(?:\+\+)? (?:shared or static )?library '(\S+)' not found/ },
  ],
  explain: missing(
    "library",
    providers.ofLibrary,
    (name) => search(`/${name}.so`),
    (name) => `lib${name}`,
  ),
};

/** A shell goes on after a command that it cannot find, and `$(shell git describe)` does no harm. */
const NOT_RUN = /(?:Error|exit (?:code|status)|code=) ?127\b|^configure: error: |^ninja: build stopped/;

export const COMMAND: Diagnosis = {
  kind: "missing-command",
  patterns: [
    {
      line: /: (?:line )?\d+: (?:(?:exec|eval): )?(?:\/usr)?(?:\/s?bin\/)?([\w+.-]+): (?:command )?not found$/,
      within: 10,
      followedBy: NOT_RUN,
    },
    {
      line: /^g?make(?:\[\d+\])?: (?:\/usr\/s?bin\/)?([\w+.-]+): (?:No such file or directory|Command not found)$/,
      within: 3,
      followedBy: NOT_RUN,
    },
    { line: /\benv: ['‘]?([\w+.-]+)['’]?: No such file or directory/, within: 10, followedBy: NOT_RUN },
    // make goes on after a $(shell) that fails, and the build then trips over the empty value.
    { line: /: (pyversions): (?:No such file or directory|(?:[Cc]ommand )?not found)$/, within: 10 },
    { line: /: (?:\/usr)?\/bin\/([\w+.-]+): bad interpreter: No such file/, within: 5 },
    { line: /^Can't exec "([\w+.-]+)": No such file or directory/, within: 5 },
    { line: /^dh\w*: error: ([\w+.-]+) .*failed to (?:to )?execute: No such file/ },
    { line: /ERROR: Program(?:\(s\))? \[?'([\w+.-]+)'.* not found/ },
    {
      line: /(?:^configure: error: The|Could NOT find|ERROR: .*) (pkg-config|PkgConfig)(?: script could not| \(missing| .*not found)/,
    },
  ],
  explain: missing(
    "command",
    providers.ofCommand,
    (name) => search(`bin/${name}`),
    (name) => name.replace("PkgConfig", "pkg-config"),
  ),
};

export const DEBHELPER_ADDON: Diagnosis = {
  kind: "missing-debhelper-addon",
  patterns: [
    { line: /^dh\w*: (?:error: )?unable to load (?:addon|build system class) '?([\w-]+)'?: Can't locate/ },
  ],
  explain: missing("debhelper add-on", providers.ofAddon, (name) =>
    search(`/${name.replaceAll("-", "_")}.pm`),
  ),
};

export const PKG_CONFIG_MODULE: Diagnosis = {
  kind: "missing-pkg-config",
  patterns: [
    { line: /ERROR: Dependency "([^"]+)" not found/ },
    // CMake prints these for optional modules too, and fails at once for a required one.
    {
      line: /^-- +(?:No package|Package) '([^']+)',? .*found$/,
      within: 2,
      followedBy: /^CMake Error at .*FindPkgConfig/,
      warns: true,
    },
    { line: /^(?:No package|Package) '([^']+)',? .*found$/, within: 20 },
    { line: /^Package (\S+) was not found in the pkg-config search path/, within: 20 },
    { line: /^configure: error: Package requirements \(([^\s)]+)\) were not met/ },
  ],
  explain: missing("pkg-config module", providers.ofPkgConfig, (name) => search(`/${name}.pc`)),
};

export const CMAKE_PACKAGE: Diagnosis = {
  kind: "missing-cmake-package",
  patterns: [
    { line: /^ {2}Could NOT find (\w+)/, within: 60 },
    { line: /^ {2}Could not find a package configuration file provided by "([^"]+)"/, within: 60 },
  ],
  explain: (match, evidence) => {
    // An optional package gets the same words under a warning.
    const heading = match.lines.slice(0, match.index).findLast((text) => text.startsWith("CMake "));
    if (!heading?.startsWith("CMake Error")) return undefined;
    return missing("CMake package", providers.ofCMake, (name) => search(`-i ${name}`))(match, evidence);
  },
};

export const PYTHON_MODULE: Diagnosis = {
  kind: "missing-python-module",
  patterns: [{ line: /(?:Error|python[\d.]*): No module named '?([\w.]+)/, within: 40 }],
  explain: missing("Python module", providers.ofPython, (name) => usually(providers.pythonConvention(name))),
};

export const PERL_MODULE: Diagnosis = {
  kind: "missing-perl-module",
  patterns: [{ line: /Can't locate ([\w/]+)\.pm in @INC/, within: 40 }],
  explain: missing(
    "Perl module",
    providers.ofPerl,
    (name) => usually(providers.perlConvention(name)),
    (path) => path.replaceAll("/", "::"),
  ),
};
