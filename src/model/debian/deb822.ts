import { withoutSignature } from "./clearsigned.js";
import { isBlank, quote, syntaxError, trim, trimEnd } from "./syntax.js";

/** Field names are in lower case. Further lines of a value follow a newline, less their first space. */
export type Stanza = Map<string, string>;

const FIELD_NAME = /^[!-,.-~][!-~]*$/;

/** Reads a control file as dpkg does. `onField` hears where each field starts. */
export function parseDeb822(
  text: string,
  file: string,
  onField?: (stanza: Stanza, name: string, line: number) => void,
): Stanza[] {
  const body = withoutSignature(text, file);
  const stanzas: Stanza[] = [];
  // An index repeats a few names a million times; each spelling is checked once.
  const names = new Map<string, string>();
  let stanza: Stanza | undefined;
  let name = "";

  for (let start = 0, line = 1; start < body.length; line++) {
    const newline = body.indexOf("\n", start);
    const end = newline < 0 ? body.length : newline;
    const content = trimEnd(body.slice(start, end));
    start = end + 1;

    if (content === "") {
      stanza = undefined;
    } else if (isBlank(content.charCodeAt(0))) {
      if (!stanza) {
        const hint = 'Remove the indent, or the blank line above it. Write " ." for a blank line in a field.';
        throw syntaxError(`the indented line ${quote(content)} continues no field`, { file, line }, hint);
      }
      const more = content.slice(/^.\.+$/s.test(content) ? 2 : 1);
      stanza.set(name, `${stanza.get(name)}\n${more}`);
    } else if (!content.startsWith("#")) {
      const colon = content.indexOf(":");
      const spelling = content.slice(0, Math.max(colon, 0));
      name = names.get(spelling) ?? fieldName(spelling, content, file, line);
      names.set(spelling, name);
      if (!stanza) {
        stanza = new Map();
        stanzas.push(stanza);
      }
      if (stanza.has(name)) {
        const hint = "Merge the two, or put a blank line between the stanzas.";
        throw syntaxError(`the field ${quote(spelling)} appears twice in one stanza`, { file, line }, hint);
      }
      stanza.set(name, trim(content.slice(colon + 1)));
      onField?.(stanza, name, line);
    }
  }
  return stanzas;
}

function fieldName(spelling: string, content: string, file: string, line: number): string {
  const name = trimEnd(spelling);
  if (FIELD_NAME.test(name)) return name.toLowerCase();
  const hint = "A line that continues the field above it starts with a space.";
  throw syntaxError(`expected "Field: value", found ${quote(content)}`, { file, line }, hint);
}
