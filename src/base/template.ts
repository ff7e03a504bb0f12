import { createRequire } from "node:module";
import type Handlebars from "handlebars";
import { DebfarmError, type Place } from "./failure.js";
import { closest } from "./wording.js";

const PLAIN_VARIABLE = /\{\{ *([A-Za-z_][\w-]*(?:\.[A-Za-z_][\w-]*)*) *\}\}/g;

/** Renders a Handlebars template as plain text. A name that `values` lacks is an error. */
export function renderText(template: string, values: object, place?: Place): string {
  if (!template.includes("{{")) return template;
  const variables = new Map(flatten(values));
  const onlyVariables = !/[{}\\]/.test(template.replace(PLAIN_VARIABLE, ""));
  if (!onlyVariables) return renderHandlebars(template, values, { placeOf: () => place });
  // Nearly every template ends here, which saves each run the time that Handlebars takes to load.
  return template.replace(PLAIN_VARIABLE, (_, name: string) => {
    const value = variables.get(name);
    if (value === undefined) throw unknownVariable(name, values, place);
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

export interface HandlebarsOptions extends Pick<Handlebars.RuntimeOptions, "partials"> {
  /** A helper throws an Error to refuse its arguments. */
  helpers?: Record<string, (...args: unknown[]) => unknown>;
  /** Where the user wrote this line of the template. */
  placeOf(line?: number): Place | undefined;
}

/** What Handlebars adds to an error to say where in the template it arose. */
type Located = Error & { lineNumber?: number; column?: number };

/** The parts of Handlebars' syntax tree that lead to variables and helpers. */
interface Node extends hbs.AST.Node {
  original?: string;
  parts?: string[];
  data?: boolean;
  depth?: number;
  path?: Node;
  body?: Node[];
  params?: Node[];
  program?: Node;
  inverse?: Node;
}

const CONDITIONS = ["if", "unless"];
const compiled = new Map<string, { nodes: Node[]; render: HandlebarsTemplateDelegate }>();

/** Renders any template. Whatever is wrong with it is reported with the name and the line at fault. */
export function renderHandlebars(template: string, values: object, options: HandlebarsOptions): string {
  // The package's main entry is 36 files, which take several times as long to load.
  const handlebars: typeof Handlebars = createRequire(import.meta.url)("handlebars/dist/handlebars.min.js");
  const { partials = {}, helpers: own = {}, placeOf } = options;
  // Without escaping, Handlebars would add two adjacent numbers up.
  const context = JSON.parse(JSON.stringify(values), (_, v) => (typeof v === "number" ? String(v) : v));
  // Handlebars' own `log` would print.
  const helpers = {
    ...Object.fromEntries(Object.entries(own).map(([name, helper]) => [name, located(helper, template)])),
    log: () => "",
  };
  const isHelper = ({ original = "" }: Node): boolean =>
    original in helpers || original in handlebars.helpers;
  const isUndefined = ({ type, data, depth, parts = [] }: Node): boolean =>
    type === "PathExpression" &&
    !data &&
    !depth &&
    parts.reduce((map, key) => map?.[key], context) === undefined;
  const unknown = ({ parts = [], loc }: Node): DebfarmError =>
    unknownVariable(parts.join("."), values, placeOf(loc.start.line));
  const badTemplate = (message: string, line?: number): DebfarmError => {
    const names = [...Object.keys(own), ...CONDITIONS].join(", ");
    const more =
      Object.keys(partials).length > 0 ? `; the partials are ${Object.keys(partials).join(", ")}` : "";
    const hint = `Write a variable as {{name}}. The helpers here are ${names}${more}.`;
    return new DebfarmError("input", { kind: "bad-template", message, hint, place: placeOf(line) });
  };

  let undefinedNames: Node[] = [];
  try {
    const { nodes, render } = compiled.get(template) ?? {
      nodes: nodesOf(handlebars.parse(template) as Node),
      render: handlebars.compile(template, { strict: true, noEscape: true, preventIndent: true }),
    };
    compiled.set(template, { nodes, render });
    for (const { path, params = [], loc } of nodes) {
      if (path && params.length > 0 && !isHelper(path) && path.original !== "inline")
        throw badTemplate(`unknown template helper {{${path.original}}}`, loc.start.line);
    }
    undefinedNames = nodes.filter((node) => isUndefined(node) && !isHelper(node));
    // Handlebars lets a helper's argument be undefined. That suits only vars.NAME, which some targets may lack.
    const mistake = undefinedNames.find(({ parts = [] }) => parts.length !== 2 || parts[0] !== "vars");
    if (mistake) throw unknown(mistake);
    return render(context, { helpers, partials });
  } catch (error) {
    if (error instanceof DebfarmError) throw error;
    const { message, lineNumber, column = 0 } = error as Located;
    const culprit = undefinedNames.find(
      ({ loc: { start } }) => start.line === lineNumber && start.column >= column,
    );
    if (culprit && message.includes("not defined")) throw unknown(culprit);
    // Only the last line is shown. The others quote the template, which may be a URL with a password.
    const reason = message
      .split("\n")
      .at(-1)
      ?.replace(/ in \[object Object\]| - \d+:\d+$/g, "");
    throw badTemplate(
      `this is not a valid template: ${reason}`,
      lineNumber ?? (Number(/on line (\d+)/.exec(message)?.[1]) || undefined),
    );
  }
}

/** A node and all below it, without the insides of blocks such as `each`, where names mean something else. */
function nodesOf(node: Node): Node[] {
  const { path, body = [], params = [], program, inverse } = node;
  const branches = CONDITIONS.includes(path?.original ?? "") ? [program, inverse] : [];
  const printed = node.type === "MustacheStatement" ? [path] : [];
  return [
    node,
    ...[...printed, ...body, ...params, ...branches].flatMap((child) => (child ? nodesOf(child) : [])),
  ];
}

/** Makes a helper's errors say where it was called, which Handlebars passes as the last argument. */
function located(helper: (...args: unknown[]) => unknown, template: string): Handlebars.HelperDelegate {
  return (...args) => {
    try {
      return helper(...args);
    } catch (error) {
      const { start, end } = (args.at(-1) as hbs.AST.Node).loc;
      const call = template.split("\n")[start.line - 1]?.slice(start.column, end.column);
      const message = `${(error as Error).message}, in ${call}`;
      throw Object.assign(new Error(message), { lineNumber: start.line, column: start.column });
    }
  };
}

function unknownVariable(name: string, values: object, place?: Place): DebfarmError {
  const names = flatten(values).map(([known]) => known);
  const near = closest(name, names);
  const [, own] = "vars" in values ? (/^vars\.([^.]+)$/.exec(name) ?? []) : [];
  const remark = near ? `; did you mean {{${near}}}?` : own ? `: "${own}" is not defined under \`vars\`` : "";
  return new DebfarmError("input", {
    kind: "bad-template",
    message: `unknown template variable {{${name}}}${remark}`,
    hint: `${own ? `Define it in the matrix's \`defaults\`: \`vars: {${own}: VALUE}\`. ` : ""}The variables here are: ${names.join(", ")}.`,
    place,
  });
}
