import { createRequire } from "node:module";
import type Handlebars from "handlebars";
import { DebfarmError, type Place } from "./failure.js";
import { closest } from "./suggest.js";

const PLAIN_VARIABLE = /\{\{ *([A-Za-z_][\w-]*(?:\.[A-Za-z_][\w-]*)*) *\}\}/g;

/** Renders a Handlebars template as plain text. A name that `values` lacks is an error. */
export function renderText(template: string, values: object, place?: Place): string {
  if (!template.includes("{{")) return template;
  const variables = new Map(flatten(values));
  const onlyVariables = !/[{}\\]/.test(template.replace(PLAIN_VARIABLE, ""));
  if (!onlyVariables) return renderWithHandlebars(template, values, [...variables.keys()], place);
  // Nearly every template ends here, which saves each run the time that Handlebars takes to load.
  return template.replace(PLAIN_VARIABLE, (_, name: string) => {
    const value = variables.get(name);
    if (value === undefined) throw unknownVariable(name, [...variables.keys()], place);
    return value;
  });
}

function flatten(values: object, prefix = ""): [string, string][] {
  return Object.entries(values).flatMap(([key, value]): [string, string][] =>
    isMap(value) ? flatten(value, `${prefix}${key}.`) : [[prefix + key, String(value ?? "")]],
  );
}

function isMap(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function renderWithHandlebars(template: string, values: object, names: string[], place?: Place): string {
  const handlebars: typeof Handlebars = createRequire(import.meta.url)("handlebars");
  // Unescaped, Handlebars would add two adjacent numbers up.
  const context: unknown = JSON.parse(JSON.stringify(values), (_, v) =>
    typeof v === "number" ? String(v) : v,
  );
  try {
    // Its `log` helper would print.
    return handlebars.compile(template, { strict: true, noEscape: true })(context, {
      helpers: { log: () => "" },
    });
  } catch (error) {
    const lines = (error as Error).message.split("\n");
    const missing = /^"(.+?)" not defined in /.exec(lines[0] ?? "")?.[1];
    if (missing) throw unknownVariable(missing, names, place);
    throw new DebfarmError("input", {
      kind: "bad-template",
      // The template is not quoted: it may be a URL with a password.
      message: `this is not a valid template: ${lines.at(-1)}`,
      hint: "Write a variable as {{name}}.",
      place,
    });
  }
}

function unknownVariable(name: string, names: string[], place?: Place): DebfarmError {
  const near = closest(name, names);
  return new DebfarmError("input", {
    kind: "bad-template",
    message: `unknown template variable {{${name}}}${near ? `; did you mean {{${near}}}?` : ""}`,
    hint: `The variables here are: ${names.join(", ")}.`,
    place,
  });
}
