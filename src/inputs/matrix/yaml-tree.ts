import { type Alias, isAlias, isMap, isNode, isScalar, isSeq, type Node, visit, type YAMLMap } from "yaml";
import { DebfarmError, type Place } from "../../base/failure.js";
import { MATRIX_LIMITS, tooLarge } from "./limits.js";
import { type Problems, quote } from "./problems.js";
import type { Tree } from "./tree.js";
import { parseYaml, QUOTE_TEMPLATES, tooDeep, type YamlDocument } from "./yaml-document.js";

/** In these maps, names and values are the user's own, and are kept letter for letter. */
const VERBATIM_MAPS = ["env", "vars", "mirrors"];

/** Reads YAML with aliases and merge keys written out, and keys in lower case. */
export function readTree(text: string, file: string, problems: Problems): Tree {
  const yaml = parseYaml(text, file);
  return new TreeReader(yaml, problems).read(yaml.document.contents, yaml.placeAt(0), 0, false);
}

class TreeReader {
  readonly #yaml: YamlDocument;
  readonly #problems: Problems;
  readonly #anchored: Map<Alias, Node | undefined> = new Map();
  #values = 0;
  #characters = 0;

  constructor(yaml: YamlDocument, problems: Problems) {
    this.#yaml = yaml;
    this.#problems = problems;
    // Alias.resolve() would search the whole document for each alias.
    const anchors = new Map<string, Node>();
    visit(yaml.document, {
      Node: (_, node) => {
        if (isAlias(node)) this.#anchored.set(node, anchors.get(node.source));
        else if (node.anchor) anchors.set(node.anchor, node);
      },
    });
  }

  read(node: unknown, near: Place, depth: number, verbatim: boolean): Tree {
    const place = isNode(node) && node.range ? this.#yaml.placeAt(node.range[0]) : near;
    this.#checkLimits(node, place, depth);
    if (isAlias(node)) return this.#readAlias(node, place, depth, verbatim);
    if (isMap(node)) return this.#readMap(node, place, depth, verbatim);
    if (isSeq(node))
      return { place, value: node.items.map((item) => this.read(item, place, depth + 1, verbatim)) };
    const isText = isScalar(node) && (node.value !== null || verbatim);
    return { place, value: isText ? node.source : undefined };
  }

  #readAlias(alias: Alias, place: Place, depth: number, verbatim: boolean): Tree {
    const node = this.#anchored.get(alias);
    if (node) return this.read(node, place, depth + 1, verbatim);
    throw new DebfarmError("input", {
      kind: "bad-matrix",
      message: `invalid YAML: no anchor ${quote(alias.source)} stands before this alias`,
      hint: 'Put a value that starts with * in quotes: "*/armhf".',
      place,
    });
  }

  #readMap(map: YAMLMap, place: Place, depth: number, verbatim: boolean): Tree {
    const own = new Map<string, Tree>();
    const merged: Tree[] = [];
    for (const pair of map.items) {
      const { value: written, place: keyPlace } = this.read(pair.key, place, depth + 1, true);
      if (typeof written !== "string") {
        this.#problems.add(place, "YAML reads this as a map inside a map", QUOTE_TEMPLATES);
        return { place, value: undefined, damaged: true };
      }
      const key = verbatim ? written : written.toLowerCase();
      // As in Compose files, x-NAME at the top is a place for anchors.
      if (depth === 0 && key.startsWith("x-")) continue;
      const item = this.read(pair.value, keyPlace, depth + 1, verbatim || VERBATIM_MAPS.includes(key));
      if (!verbatim && VERBATIM_MAPS.includes(key) && /^(|~|null)$/.test(String(item.value)))
        item.value = undefined;
      const earlier = own.get(key)?.keyPlace;
      if (key === "<<") merged.push(...(Array.isArray(item.value) ? item.value : [item]));
      else if (!earlier) own.set(key, { ...item, keyPlace });
      else
        this.#problems.add(
          keyPlace,
          `${quote(key)} is already set on line ${earlier.line}`,
          "Keep one of the two.",
        );
    }
    for (const { value, place: where } of merged) {
      if (!(value instanceof Map)) this.#problems.add(where, "`<<` takes a map, or a list of maps");
      else for (const [key, item] of value) if (!own.has(key)) own.set(key, item);
    }
    return { place, value: own };
  }

  #checkLimits(node: unknown, place: Place, depth: number): void {
    if (depth > MATRIX_LIMITS.depth) throw tooDeep(place);
    this.#values += 1;
    this.#characters += (isScalar(node) && node.source?.length) || 0;
    if (this.#values <= MATRIX_LIMITS.values && this.#characters <= MATRIX_LIMITS.characters) return;
    throw tooLarge(
      place,
      `with its aliases written out, the file has more than ${MATRIX_LIMITS.values} values or ${MATRIX_LIMITS.characters} characters`,
      "Put shared settings under `defaults`.",
    );
  }
}
