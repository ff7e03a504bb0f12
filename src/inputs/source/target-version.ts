import { DebfarmError } from "../../base/failure.js";
import { renderText } from "../../base/template.js";
import { retargetChangelog } from "../../model/debian/changelog.js";
import { quote } from "../../model/debian/syntax.js";
import { versionProblem } from "../../model/debian/version.js";
import { KNOWN_CODENAMES } from "../../model/distros/distros.js";
import type { Release } from "../../model/distros/release.js";
import type { Target } from "../../model/matrix.js";
import { GIT_VALUES, type Packaging, type Source } from "../../model/source.js";

/** Written out in a matrix, it still means the default rule. */
const DEFAULT_TEMPLATE = "{{version}}~{{distro}}.{{release}}~{{codename}}";

/** The end of a template that only names the release, such as `~{{codename}}` or `+deb{{release}}u1`. */
const RELEASE_SUFFIX = /[~+][a-z.]*(\{\{\s*(distro|release|codename)\s*\}\}[\w.~+]*)+$/i;

/** A version, and the whole changelog that says so. */
export interface Versioned {
  version: string;
  changelog: Buffer;
}

/** The version of a target's packages. debian/rules sees `staged`, which has no suffix of debfarm's. */
export function versionFor(packaging: Packaging, target: Target): Versioned & { staged: Versioned } {
  const { codename } = target.release;
  const template = target.settings.version ?? DEFAULT_TEMPLATE;
  const isDefault = template === DEFAULT_TEMPLATE;
  const uses = (name: string): boolean => usesValue(template, name);
  // No arch: all targets of a release share their source and `Architecture: all` packages.
  const values = valuesFor(template, packaging, target);
  const version = isDefault
    ? defaultVersion(packaging.version, target.release)
    : renderText(template, values, target.place);

  const problem = versionProblem(version);
  if (problem) {
    throw new DebfarmError("input", {
      kind: "bad-version",
      message: `${quote(version)}, the version for ${target.id}, is not valid: ${problem}`,
      hint: `Change the version setting. Its default is "${DEFAULT_TEMPLATE}".`,
      place: target.place,
    });
  }
  const retargeted = (to: string): Versioned => ({
    version: to,
    changelog: retargetChangelog(packaging.changelog, to, codename),
  });
  const own = packaging.generated
    ? retargeted(packaging.version)
    : { version: packaging.version, changelog: packaging.changelog };
  if (!isDefault && version === own.version) return { ...own, staged: own };
  if (isDefault || (uses("version") && !uses("git") && addsSuffix(own.version, version)))
    return { ...retargeted(version), staged: own };
  // The user has chosen another version. Without a revision, the release's name would be in its upstream part.
  const chosen = version.includes("-")
    ? version
    : renderText(template.replace(RELEASE_SUFFIX, ""), values, target.place);
  return { ...retargeted(version), staged: retargeted(versionProblem(chosen) ? version : chosen) };
}

/** The variables of `env` that are templates. `prepare` does without those that need the changelog's version. */
export function renderedEnv({ packaging, isUnprepared }: Source, target: Target): Record<string, string> {
  const entries = Object.entries(target.settings.envTemplates ?? {})
    .filter(([, template]) => !(isUnprepared && usesValue(template, "version")))
    .map(([name, template]) => [
      name,
      renderText(template, { ...valuesFor(template, packaging, target), arch: target.arch }, target.place),
    ]);
  return Object.fromEntries(entries);
}

function usesValue(template: string, name: string): boolean {
  return new RegExp(`\\{\\{[^}]*\\b${name}\\b`).test(template.replace(/\bvars\.[\w-]+/g, ""));
}

/** Git is asked only for the values that the template uses. */
function valuesFor(template: string, packaging: Packaging, { release, settings }: Target): object {
  const uses = (name: string): boolean => usesValue(template, name);
  if (packaging.generated?.versionError && uses("version")) throw packaging.generated.versionError;
  const git = GIT_VALUES.map((name) => [name, uses("git") && uses(name) ? packaging.git(name) : ""]);
  const { distro, codename, number } = release;
  return {
    version: packaging.version,
    distro,
    release: number,
    codename,
    vars: settings.vars,
    git: Object.fromEntries(git),
  };
}

/** `1.0+deb12` adds a suffix to `1.0`, but `1.0.5` and `1:1.0` are other versions. */
function addsSuffix(own: string, version: string): boolean {
  return version.startsWith(own) && /^[-~+a-z]/i.test(version.slice(own.length));
}

function defaultVersion(version: string, { distro, codename, number }: Release): string {
  const suffix = /~([^~]+)$/.exec(version)?.[1] ?? "";
  if (suffix === codename || KNOWN_CODENAMES.includes(suffix)) {
    return version.slice(0, -suffix.length) + versionSafe(codename);
  }
  return `${version}~${versionSafe(distro)}.${versionSafe(number)}~${versionSafe(codename)}`;
}

/** A hyphen would move the start of the Debian revision, or give a native package one. */
function versionSafe(name: string): string {
  return name.replace(/[-_]/g, ".");
}
