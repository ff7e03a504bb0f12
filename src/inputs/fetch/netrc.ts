import { homedir } from "node:os";
import { join } from "node:path";
import { readText } from "./read-text.js";

export interface NetrcEntry {
  login: string;
  password: string;
  /** The entry on one line, its values quoted as the user did, since older clients know no quotes. */
  line: string;
}

/** This machine's .netrc by host. The `default` entry is left out, as a build could have it sent to any server. */
export async function readNetrc(env: NodeJS.ProcessEnv): Promise<Map<string, NetrcEntry>> {
  const text = (await readText(env.NETRC || join(env.HOME || homedir(), ".netrc"))) ?? "";
  const body = text.replace(/^\s*#.*/gm, "").replace(/^\s*macdef\b.*?(\n\r?\n|$(?![\s\S]))/gms, "");
  const words = [...(body.match(/"(?:\\.|[^"])*"|\S+/g) ?? [])];
  const entries: Record<string, string | undefined>[] = [];
  for (let key = words.shift(); key !== undefined; key = words.shift()) {
    if (key === "machine" || key === "default") entries.unshift({});
    if (key !== "default") Object.assign(entries[0] ?? {}, { [key]: words.shift() });
  }
  return new Map(
    entries.flatMap(({ machine, login, password }) => {
      if (!machine || !password) return [];
      const host = unquoted(machine).toLowerCase();
      const line = `machine ${host}${login ? ` login ${login}` : ""} password ${password}`;
      return [[host, { login: unquoted(login ?? ""), password: unquoted(password), line }] as const];
    }),
  );
}

function unquoted(word: string): string {
  return /^".*"$/s.test(word) ? word.slice(1, -1).replace(/\\(.)/g, "$1") : word;
}
