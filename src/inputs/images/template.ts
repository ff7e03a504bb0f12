import { readFileSync } from "node:fs";
import { DebfarmError, type Place } from "../../base/failure.js";
import { scriptText } from "../../base/scripts.js";
import { renderHandlebars } from "../../base/template.js";
import { decodeText } from "../../base/text.js";
import type { Target } from "../../model/matrix.js";

const PARTIALS = ["base", "toolchain", "deps"] as const;
/** Sets our partials apart in the rendered text, where each becomes an image of its own. */
const MARK = "\0";
/** Stands for a line end in a trial rendering. No template has it, and `json` escapes it too. */
const LINE_END_PROBE = "\x01";

type Vars = Record<string, string>;

/** A stretch of the Dockerfile: one of our partials, or the user's own steps between them. */
export interface Section {
  kind: (typeof PARTIALS)[number] | "own";
  text: string;
}

export interface TemplateValues {
  /** The architecture of the image. */
  buildArch: string;
  /** The image to pull; absent when the base is bootstrapped. */
  image?: string;
}

const HELPERS = {
  eq: (left: unknown, right: unknown): boolean => left === right,
  quote: (value: unknown): string => {
    const text = defined(value, "quote");
    if (/[\r\n]/.test(text))
      throw new Error("{{quote}} cannot hold several lines in a Dockerfile; use {{json}}");
    return `'${text.replaceAll("'", "'\\''")}'`;
  },
  json: (value: unknown): string => JSON.stringify(defined(value, "json")),
};

export function renderSections(target: Target, { buildArch, image }: TemplateValues): Section[] {
  const { dockerfile, vars } = target.settings;
  const { distro, codename, number } = target.release;
  const values = {
    target: target.id,
    distro,
    codename,
    release: number,
    arch: target.arch,
    buildArch,
    image: image ?? "",
  };
  const partials = Object.fromEntries(
    PARTIALS.map((name) => [
      name,
      (): string =>
        `${MARK}${name}${MARK}${renderHandlebars(scriptText(`${name}.hbs`), values, { placeOf: () => undefined })}${MARK}`,
    ]),
  );
  const text = dockerfile ? readTemplate(dockerfile) : scriptText("Dockerfile.hbs");
  const placeOf = (line?: number): Place => ({ file: dockerfile ?? "Dockerfile.hbs", line });
  const render = (vars: Vars): string =>
    renderHandlebars(text, { ...values, vars }, { helpers: HELPERS, partials, placeOf });
  const sections = split(render(vars));
  if (dockerfile) {
    checkSections(sections, dockerfile);
    checkVars(vars, dockerfile, render);
  }
  return sections;
}

export function hasInstructions(text: string): boolean {
  return /^\s*[^\s#]/m.test(text);
}

function readTemplate(file: string): string {
  return `${decodeText(readFileSync(file), file).trimEnd()}\n`;
}

/** Handlebars checks that a name exists only where it is printed, not where it is a helper's argument. */
function defined(value: unknown, helper: string): string {
  if (typeof value !== "string") throw new Error(`{{${helper}}} was given a name that is not defined`);
  return value;
}

function split(rendered: string): Section[] {
  const pieces = rendered.split(MARK);
  const sections: Section[] = [];
  for (let at = 0; at < pieces.length; at += 3) {
    const [own = "", kind, text = ""] = pieces.slice(at, at + 3);
    if (own.trim() !== "") sections.push({ kind: "own", text: `${own.trim()}\n` });
    if (kind) sections.push({ kind: kind as Section["kind"], text });
  }
  return sections;
}

function checkSections(sections: Section[], file: string): void {
  const ours = sections.map(({ kind }) => kind).filter((kind) => kind !== "own");
  if (ours.join() !== PARTIALS.filter((name) => ours.includes(name)).join()) {
    throw badTemplate(
      file,
      `the partials come as ${ours.join(", ")}`,
      "Use each at most once, in the order base, toolchain, deps.",
    );
  }
  const start = sections.findIndex(({ kind, text }) => kind !== "own" || hasInstructions(text));
  if (
    !ours.includes("base") &&
    !/^\s*FROM\s/im.test(sections[start]?.kind === "own" ? sections[start].text : "")
  ) {
    throw badTemplate(
      file,
      "the template has no base image",
      "Start it with {{> base}}, or with a FROM line of your own.",
    );
  }
}

/** A value of several lines may be printed only through `json`. */
function checkVars(vars: Vars, file: string, render: (vars: Vars) => string): void {
  for (const [name, value] of Object.entries(vars)) {
    const probe = value.replace(/[\r\n]/g, LINE_END_PROBE);
    if (probe !== value && render({ ...vars, [name]: probe }).includes(probe)) {
      const message = `vars.${name} has several lines, which would become instructions`;
      throw badTemplate(file, message, `Write {{json vars.${name}}}.`);
    }
  }
}

function badTemplate(file: string, message: string, hint: string): DebfarmError {
  return new DebfarmError("input", { kind: "bad-template", message, hint, place: { file } });
}
