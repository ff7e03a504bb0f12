import { releaseName } from "../../../model/matrix.js";
import type { Diagnosis, Evidence, Explanation } from "../evidence.js";
import * as providers from "../providers.js";
import { submoduleAdvice } from "../wording.js";

/** `provider` is the package, where the tables know it. `fallback` says how to find it otherwise. */
function missing(
  what: string,
  provider: string | undefined,
  fallback: string,
  source?: Evidence["source"],
): Explanation {
  const add = `Add ${provider ?? "the package that has it"} to Build-Depends in debian/control, or \`install: [${provider ?? "PACKAGE"}]\` to the matrix's \`defaults\`.`;
  const hint = provider ? add : `${source ? submoduleAdvice(source) : ""}${add} ${fallback}`;
  return { message: `${what} is missing`, hint };
}

function search(path: string): string {
  return `If the release has such a package, \`apt-file search ${path}\` on that release finds it.`;
}

/** The explanation for a tool that the target's release is known to have dropped. */
function removed(what: string, name: string, { target }: Evidence): Explanation | undefined {
  const instead = providers.replacementFor(name, target.release);
  if (!instead) return undefined;
  return {
    message: `${what} is missing, and no package of this release (${releaseName(target)}) has it`,
    hint: `${instead} Or leave this target out with \`exclude: [${target.id}]\` in the matrix.`,
  };
}

export const HEADER: Diagnosis = {
  kind: "missing-header",
  signs: [
    { line: /^\S+:\d+(?::\d+)?: fatal error: (\S+): No such file or directory/ },
    { line: /fatal error: '(\S+)' file not found/ },
    { line: /ERROR: C(?:\+\+)? header '(\S+)' not (?:found|usable)/ },
    { line: /^configure: error: (?=.*(?:not found|missing|required|find)).*?([\w/+-]+\.h(?:pp)?)\b/ },
  ],
  explain: ({ subject }, { source }) =>
    missing(`the header ${subject}`, providers.ofHeader(subject), search(subject), source),
};

export const LIBRARY: Diagnosis = {
  kind: "missing-library",
  signs: [
    { line: /\bld(?:\.\w+)?: (?:error: )?(?:cannot find|unable to find library) -l([\w+.-]+)/ },
    { line: /ERROR: C(?:\+\+)? (?:shared or static )?library '(\S+)' not found/ },
  ],
  explain: ({ subject }, { source }) =>
    missing(`the library lib${subject}`, providers.ofLibrary(subject), search(`/lib${subject}.so`), source),
};

/** A shell goes on after a command that it cannot find, and `$(shell git describe)` does no harm. */
const NOT_RUN = /(?:Error|exit (?:code|status)|code=) ?127\b|^configure: error: |^ninja: build stopped/;

export const COMMAND: Diagnosis = {
  kind: "missing-command",
  signs: [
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
  explain: ({ subject }, evidence) => {
    const command = subject === "PkgConfig" ? "pkg-config" : subject;
    const what = `the command ${command}`;
    return (
      removed(what, command, evidence) ??
      missing(what, providers.ofCommand(command), search(`bin/${command}`))
    );
  },
};

export const DEBHELPER_ADDON: Diagnosis = {
  kind: "missing-debhelper-addon",
  signs: [
    { line: /^dh\w*: (?:error: )?unable to load (?:addon|build system class) '?([\w-]+)'?: Can't locate/ },
  ],
  explain: ({ subject }, evidence) =>
    removed(`the debhelper add-on ${subject}`, `dh_${subject}`, evidence) ??
    missing(
      `the debhelper add-on ${subject}`,
      providers.ofAddon(subject),
      search(`/${subject.replaceAll("-", "_")}.pm`),
    ),
};

export const PKG_CONFIG_MODULE: Diagnosis = {
  kind: "missing-pkg-config",
  signs: [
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
  explain: ({ subject }) =>
    missing(`the pkg-config module ${subject}`, providers.ofPkgConfig(subject), search(`/${subject}.pc`)),
};

export const CMAKE_PACKAGE: Diagnosis = {
  kind: "missing-cmake-package",
  signs: [
    { line: /^ {2}Could NOT find (\w+)/, within: 60 },
    { line: /^ {2}Could not find a package configuration file provided by "([^"]+)"/, within: 60 },
  ],
  explain: ({ subject, lines, index }) => {
    // An optional package gets the same words under a warning.
    const heading = lines.slice(0, index).findLast((text) => text.startsWith("CMake "));
    if (!heading?.startsWith("CMake Error")) return undefined;
    return missing(`the CMake package ${subject}`, providers.ofCMake(subject), search(`-i ${subject}`));
  },
};

export const PYTHON_MODULE: Diagnosis = {
  kind: "missing-python-module",
  signs: [{ line: /(?:Error|python[\d.]*): No module named '?([\w.]+)/, within: 40 }],
  explain: ({ subject }, { source }) =>
    missing(
      `the Python module ${subject}`,
      providers.ofPython(subject),
      `By convention it is called ${providers.pythonConvention(subject)}.`,
      source,
    ),
};

export const PERL_MODULE: Diagnosis = {
  kind: "missing-perl-module",
  signs: [{ line: /Can't locate ([\w/]+)\.pm in @INC/, within: 40 }],
  explain: ({ subject }) => {
    const module = subject.replaceAll("/", "::");
    return missing(
      `the Perl module ${module}`,
      providers.ofPerl(module),
      `By convention it is called ${providers.perlConvention(module)}.`,
    );
  },
};
