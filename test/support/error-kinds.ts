// Finds the kinds of failure in the source. `Failure.kind` is a plain string, so no type lists them.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { parseAst } from "vitest/node";
import { CHECKOUT } from "./bundle.js";
import { readCheckout } from "./docs.js";

// biome-ignore lint/suspicious/noExplicitAny: a node of ESTree, with its `parent` and `file` added
type Node = any;

/** An object with `kind` and one of these is a failure, or a row of a table of them. */
const FAILURE_FIELDS = ["message", "hint", "explain", "lines", "phase"];

function* walk(node: Node, file: string, parent?: Node): Generator<Node> {
  const children = Object.values(node).flat();
  yield Object.assign(node, { parent, file });
  for (const child of children as Node[]) if (typeof child?.type === "string") yield* walk(child, file, node);
}

function sourceNodes(): Node[] {
  return ["src", "cli"]
    .flatMap((top) => readdirSync(join(CHECKOUT, top), { recursive: true }).map((path) => `${top}/${path}`))
    .filter((file) => file.endsWith(".ts"))
    .flatMap((file) => [...walk(parseAst(readCheckout(file), { lang: "ts" }), file)]);
}

export function errorKinds(): string[] {
  const nodes = sourceNodes();
  const calls = nodes.filter(({ type }) => type === "CallExpression" || type === "NewExpression");

  /** What is passed at one position wherever a function is called. */
  function argumentsOf(callable: Node, position: number): Node[] {
    const owner = callable.parent.kind === "constructor" ? callable.parent.parent.parent : callable;
    const name = (owner.id ?? owner.parent.id ?? owner.parent.key)?.name;
    const isExported = owner.parent.type === "ExportNamedDeclaration";
    return calls
      .filter(({ callee }) => name && (callee.property ?? callee).name === name)
      .filter(({ file }) => isExported || file === callable.file)
      .map((call) => call.arguments[position]);
  }

  /** The strings that an expression can be, through conditions, constants and parameters. */
  function valuesOf(node: Node): string[] {
    if (node?.type === "Literal") return [node.value];
    if (node?.type === "ConditionalExpression") return [node.consequent, node.alternate].flatMap(valuesOf);
    if (node?.type !== "Identifier") return [];
    for (let scope = node.parent; scope; scope = scope.parent) {
      const position = scope.params?.findIndex((param: Node) => param.name === node.name) ?? -1;
      if (position >= 0) return argumentsOf(scope, position).flatMap(valuesOf);
      const constant = [scope.body ?? []]
        .flat()
        .flatMap((statement) => (statement.declaration ?? statement).declarations ?? [])
        .find(({ id }) => id.name === node.name);
      if (constant) return valuesOf(constant.init);
    }
    return [];
  }

  const kinds = nodes
    .filter(
      ({ type, key, parent }) =>
        type === "Property" && key.name === "kind" && parent.type === "ObjectExpression",
    )
    .filter(({ parent }) => parent.properties.some(({ key }: Node) => FAILURE_FIELDS.includes(key?.name)))
    .flatMap(({ value }) => valuesOf(value));
  return [...new Set(kinds)].sort();
}
