// What a project's own files say that its build needs, for `init`.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { orUndefined } from "../../base/failure.js";
import { readIfPresent, statIfThere } from "../../base/files.js";
import { gitSync } from "../source/git.js";
import { TOOLCHAIN_MAKERS } from "../toolchains/makers.js";

/** Lines of a matrix, each with its reason as a comment. */
export interface Needs {
  source: string[];
  defaults: string[];
}

/** The files of a package manager, and the Debian packages with which a build would do without its downloads. */
const MANAGERS: [files: RegExp, offline: RegExp][] = [
  [/^Cargo\.(toml|lock)$/, /\blibrust-|\bdh-cargo\b|\bdh-sequence-cargo\b/],
  [/^go\.(mod|sum)$/, /\bgolang-\S+-dev\b/],
  [/^(pom\.xml|(build|settings)\.gradle(\.kts)?)$/, /\b(maven|gradle)-debian-helper\b/],
  [
    /^(package(-lock)?\.json|npm-shrinkwrap\.json|yarn\.lock|pnpm-lock\.yaml)$/,
    /\bdh-(sequence-)?nodejs\b|\bpkg-js-tools\b/,
  ],
  [/^(uv|poetry|Pipfile|pdm)\.lock$/, /\bdh-(sequence-)?python3?\b|\bpybuild/],
];
const DOWNLOADS =
  /^[^#\n]*\b(curl|wget|nodeenv|python-virtualenv|dh_virtualenv|pip3? install|npm (install|ci)|git clone)\b/m;
const ASKS_GIT = /^[^#\n]*\bgit\b["', ]+(describe|rev-parse|rev-list|log|ls-files|submodule)\b/m;
const BUILD_FILES = /^(GNUmakefile|Makefile|CMakeLists\.txt|meson\.build|build\.rs|configure\.ac|setup\.py)$/;
const GENERATORS = /^[\w./+-]+(\.(sh|py|pl|bash)|\/[\w-]+)$/;

/** `packaging` is relative to `source`. */
export function surveyNeeds(source: string, packaging = "debian"): Needs {
  const namesIn = (folder: string): string[] =>
    orUndefined(() => readdirSync(join(source, folder)).sort()) ?? [];
  const textOf = (...path: string[]): string => readIfPresent(join(source, ...path))?.toString() ?? "";
  const top = namesIn(".");
  const controls = namesIn(packaging).filter((name) => /^control\b/.test(name));
  const control = controls.map((name) => textOf(packaging, name)).join("\n");
  const rules = textOf(packaging, "rules");
  const needs: Needs = { source: [], defaults: [] };

  // A folder that the rules name, such as `frontend`, is built too.
  const words = new Set(rules.split(/\s-[CD]|[^\w.-]/));
  const named = top.filter((name) => name !== "debian" && words.has(name));
  const files = [...top, ...named.flatMap((folder) => namesIn(folder).map((name) => `${folder}/${name}`))];
  const manager = files.find((file) =>
    MANAGERS.some(([names, offline]) => names.test(basename(file)) && !offline.test(control)),
  );
  const download = manager ?? DOWNLOADS.exec(rules)?.[1];
  if (download)
    needs.defaults.push(
      `network: record   # for ${download}: downloads are recorded once, and then replayed`,
    );

  // Packaging that builds with the distro's libraries wants the distro's compiler too.
  const toolchains = Object.entries(TOOLCHAIN_MAKERS).flatMap(([name, { namedIn, replaces }]) => {
    if (!download) return [];
    if (namedIn.some(([file, version]) => version.test(textOf(file)))) return `${name}: auto`;
    const isDeclared = (control.match(/[\w+.-]+/g) ?? []).some((word) => replaces.test(word));
    return name === "rust" && top.includes("Cargo.toml") && !isDeclared ? "rust: stable" : [];
  });
  if (toolchains.length > 0)
    needs.defaults.push(
      `toolchains: {${toolchains.join(", ")}}   # from their makers; remove this to use the distro's`,
    );

  const asking = [`${packaging}/rules`, ...top.filter((name) => BUILD_FILES.test(name))].find((file) =>
    ASKS_GIT.test(textOf(file)),
  );
  if (asking) needs.source.push(`git: true   # ${asking.replace(/[^\w./-]/g, "?")} asks git`);

  const template = controls.find((name) => /^control[\w.-]+$/.test(name));
  if (template && !controls.includes("control"))
    needs.source.push(prepareLine(source, packaging, template, rules));
  return needs;
}

/** Looks for what fills the template in: a rule of debian/rules, or a script that names it. */
function prepareLine(source: string, packaging: string, template: string, rules: string): string {
  const why = `# writes the control file from ${template}`;
  if (packaging === "debian" && /^debian\/control\s*:/m.test(rules))
    return `prepare: make -f debian/rules debian/control   ${why}`;
  const naming = gitSync(source, ["grep", "-l", "-F", "-e", template]).stdout?.split("\n") ?? [];
  const script = naming.find(
    (path) =>
      GENERATORS.test(path) &&
      !path.endsWith("/rules") &&
      (statIfThere(join(source, path))?.mode ?? 0) & 0o100,
  );
  return script
    ? `prepare: ./${script}   ${why}; check that it does no more`
    : `# prepare: ./COMMAND   ${why}: name the command, which the build needs`;
}
