// Usage: npm run docs
// Writes matrix.schema.json, the man page, and the parts of docs/matrix.md and docs/commands.md between
// <!-- generated: NAME --> and <!-- end -->, from the definitions of the matrix, the distros and the commands.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as z from "zod/mini";
import { MATRIX_LIMITS } from "../src/inputs/matrix/limits.js";
import { matrixSchema, SETTING_KEYS } from "../src/inputs/matrix/schema.js";
import { DISTROS } from "../src/model/distros/distros.js";
import { commandSections, manPage } from "./command-reference.js";

type Schema = z.core.JSONSchema.JSONSchema;

const ROOT = new URL("..", import.meta.url);
// zod drops a `default` from values that it transforms, so the definition calls it `fallback`.
const SCHEMA: Schema = JSON.parse(
  JSON.stringify(z.toJSONSchema(matrixSchema, { io: "input", target: "draft-7" })).replaceAll(
    '"fallback":',
    '"default":',
  ),
);
const DEFINITIONS = SCHEMA.definitions as Record<string, Schema>;

function table(heads: string[], rows: string[][]): string {
  return [heads, heads.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function typeOf(schema: Schema): string {
  const name = schema.$ref?.split("/").at(-1);
  if (name) return `[${name}](#${name})`;
  if (schema.allOf) return typeOf(schema.allOf[0] as Schema);
  if (schema.title) return schema.title;
  if (schema.enum) return schema.enum.map((value) => `\`${value}\``).join(", ");
  if (schema.anyOf?.[0]?.type === "array") return `list of ${typeOf(schema.anyOf[0].items as Schema)}`;
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" or ");
  if (schema.type === "object") return `map of ${typeOf(schema.additionalProperties as Schema)}`;
  return schema.type === "boolean" || schema.type === "integer" ? schema.type : "text";
}

function keyTable(schema: Schema, without: string[] = []): string {
  const properties = Object.entries(schema.properties as Record<string, Schema>);
  const rows = properties
    .filter(([key]) => !without.includes(key))
    .map(([key, value]) => {
      const written = Array.isArray(value.default) ? `[${value.default.join(", ")}]` : value.default;
      const fallback = written === undefined ? "" : ` Default: \`${written}\`.`;
      const note = schema.required?.includes(key) ? " Required." : fallback;
      return [`\`${key}\``, typeOf(value), `${value.description ?? ""}${note}`];
    });
  return table(["Key", "Value", "Meaning"], rows);
}

/** Releases of one distro that differ only in name share a row. */
function releaseTable(): string {
  const namesByFacts = new Map<string, string[]>();
  for (const distro of DISTROS) {
    for (const release of distro.releases) {
      const pockets = Object.entries(release.pockets).map(([name, { architectures }]) =>
        architectures ? `${name} (${architectures.join(" ")})` : name,
      );
      const host = new URL((release.hosts ?? distro.hosts).main).host;
      const facts = JSON.stringify([distro.name, release.architectures.join(" "), pockets.join(", "), host]);
      const name = `\`${release.codename}\` (${[release.number, ...(release.aliases ?? [])].join(", ")})`;
      namesByFacts.set(facts, [...(namesByFacts.get(facts) ?? []), name]);
    }
  }
  const rows = [...namesByFacts].map(([facts, names]) => {
    const [distro, ...rest] = JSON.parse(facts);
    return [`\`${distro}\``, names.join(", "), ...rest];
  });
  return table(["Distro", "Releases", "Architectures", "Pockets", "Main host"], rows);
}

function boundsTable(): string {
  const { fileBytes, tokens, excludes, depth, values, characters, targets, problems } = MATRIX_LIMITS;
  const count = (number: number): string => number.toLocaleString("en-US");
  return table(
    ["What", "At most"],
    [
      ["File size", `${fileBytes / 1024 ** 2} MiB`],
      ["YAML tokens (words, punctuation, spaces, line ends)", count(tokens)],
      ["Nesting, each alias counting as a level", count(depth)],
      ["Size with every alias written out", `${count(values)} values, ${count(characters)} characters`],
      ["Targets, before `exclude`", count(targets)],
      ["Values in the settings of all targets, defaults counted for each", count(MATRIX_LIMITS.targetValues)],
      ["Builds: targets times packages", count(MATRIX_LIMITS.builds)],
      ["Selectors under `exclude`", count(excludes)],
      ["Mistakes listed in one run", count(problems)],
    ],
  );
}

function section(name: string): string {
  if (name === "commands") return commandSections();
  if (name === "releases") return releaseTable();
  if (name === "bounds") return boundsTable();
  if (name === "top") return keyTable(SCHEMA);
  const definition = DEFINITIONS[name];
  if (!definition) throw new Error(`docs/matrix.md asks for the table "${name}", which the schema lacks`);
  return keyTable(definition, name === "target" ? SETTING_KEYS : []);
}

function read(path: string): string {
  return readFileSync(new URL(path, ROOT), "utf8");
}

function filledIn(path: string): string {
  return read(path).replace(
    /(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)/gs,
    (_, start: string, name: string, end: string) => `${start}${section(name)}\n${end}`,
  );
}

/** The date of debfarm's top changelog entry, so that the man page does not change from day to day. */
function releaseDate(): string {
  const [, date = ""] = /^ -- .*> {2}(.*)$/m.exec(read("debian/changelog")) ?? [];
  return new Date(date).toISOString().slice(0, 10);
}

/** What each generated file should hold, by its path in the repository. */
export function generatedFiles(): Record<string, string> {
  return {
    "matrix.schema.json": `${JSON.stringify(SCHEMA, null, 2)}\n`,
    "docs/matrix.md": filledIn("docs/matrix.md"),
    "docs/commands.md": filledIn("docs/commands.md"),
    "man/debfarm.1": manPage(read("docs/commands.md"), releaseDate()),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, text] of Object.entries(generatedFiles())) writeFileSync(new URL(path, ROOT), text);
}
