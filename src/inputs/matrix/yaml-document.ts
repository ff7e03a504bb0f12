import { Composer, type CST, type Document, isScalar, Lexer, LineCounter, Parser } from "yaml";
import type { DebfarmError, Place } from "../../base/failure.js";
import { MATRIX_LIMITS, tooLarge, USE_LISTS } from "./limits.js";
import { Problems } from "./problems.js";

export const QUOTE_TEMPLATES = 'Put a value that starts with {{ in quotes: "{{codename}}".';

/** Mistakes that pasting and editors put in a file, and that its author cannot see. */
const LOOKALIKES = [
  { pattern: /^ *\t[ \t]*[\w-]/m, message: "this line is indented with a tab", hint: "Indent with spaces." },
  {
    pattern: /^[ \w:-]*(?! )\p{Zs}/mu,
    message: "this line has a no-break space or a similar one",
    hint: "Type a plain space in its place.",
  },
  { pattern: /^```/m, message: "this is a Markdown code fence", hint: "Remove the ``` lines." },
];

export interface YamlDocument {
  document: Document.Parsed;
  placeAt(offset: number): Place;
}

/** Parses one YAML document, or throws all its syntax errors. */
export function parseYaml(text: string, file: string): YamlDocument {
  const lines = new LineCounter();
  lines.addNewLine(0);
  const placeAt = (offset: number): Place => {
    const { line, col } = lines.linePos(offset);
    return { file, line, column: col };
  };
  const documents = compose(tokens(text, lines, placeAt), text.length);
  const [document = documents[0] as Document.Parsed, second] = documents.filter(
    ({ contents }) => contents && !(isScalar(contents) && contents.source === ""),
  );

  const problems = new Problems();
  const unknownTags = document.warnings.filter(({ code }) => code === "TAG_RESOLVE_FAILED");
  const lookalike =
    document.errors.length > 0 ? LOOKALIKES.find(({ pattern }) => pattern.test(text)) : undefined;
  if (lookalike) {
    // The parser's own errors would be about what follows from it, often on other lines.
    problems.add(
      placeAt(text.search(lookalike.pattern)),
      `invalid YAML: ${lookalike.message}`,
      lookalike.hint,
    );
    problems.throwIfAny();
  }
  let lastLine: number | undefined;
  for (const error of [...document.errors, ...unknownTags]) {
    const place = placeAt(error.pos[0]);
    // Further errors on a line follow from its first.
    if (place.line === lastLine) continue;
    lastLine = place.line;
    const line = text.slice(error.pos[0] - (place.column ?? 1) + 1).split("\n", 1)[0] ?? "";
    // What the library quotes from the file may be a password.
    problems.add(place, `invalid YAML: ${error.message.replace(/: ".*/s, "")}`, hintFor(line));
  }
  if (second) {
    problems.add(placeAt(second.range[0]), "a second YAML document starts here", "Remove the `---` line.");
  }
  problems.throwIfAny();
  return { document, placeAt };
}

function compose(parsed: Iterable<CST.Token>, length: number): Document.Parsed[] {
  // The library makes an Error of each mistake, and their stacks would take most of the time and memory.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    // Its check for repeated keys takes quadratic time, so yaml-tree.ts has its own.
    return [...new Composer({ uniqueKeys: false, merge: false }).compose(parsed, true, length)];
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Feeds the parser by hand, to stop at deep nesting or sheer bulk before they take memory. */
function* tokens(text: string, lines: LineCounter, placeAt: (offset: number) => Place): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  let count = 0;
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (++count > MATRIX_LIMITS.tokens) {
      throw tooLarge(
        placeAt(parser.offset),
        `the file has more than ${MATRIX_LIMITS.tokens} YAML tokens`,
        USE_LISTS,
      );
    }
    if (parser.stack.length > MATRIX_LIMITS.depth + 2) throw tooDeep(placeAt(parser.offset));
  }
  yield* parser.end();
}

export function tooDeep(place: Place): DebfarmError {
  return tooLarge(
    place,
    `values are nested more than ${MATRIX_LIMITS.depth} deep`,
    "Look for an unclosed bracket, or an alias inside its own anchor.",
  );
}

function hintFor(line: string): string {
  if (/[:\-[,] *\{\{/.test(line)) return QUOTE_TEMPLATES;
  return "Check the indentation, and put values that hold `: `, `#` or brackets in quotes.";
}
