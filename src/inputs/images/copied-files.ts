import { existsSync, realpathSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, join, posix } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { entriesOf, type TarEntry } from "../../base/tar.js";
import { MANIFEST } from "../../system/output/manifest.js";
import { within } from "../source/names.js";

/**
 * The files that some instructions COPY or ADD. Only these go into the context, so that editing
 * the source beside a template does not make its image again.
 */
export async function copiedFiles(
  instructions: string,
  folder: string,
  template: string,
): Promise<TarEntry[]> {
  const isLeftOut = (path: string): boolean => basename(path) === ".git" || existsSync(join(path, MANIFEST));
  const entries = new Map<string, TarEntry>();
  for (const source of sourcesOf(instructions)) {
    const pattern = posix.normalize(`./${source}`).replace(/\/$/, "");
    const paths = pattern.split("/")[0] === ".." ? [] : await expand(folder, pattern);
    if (paths.length === 0) {
      throw new DebfarmError("input", {
        kind: "bad-template",
        message: `${JSON.stringify(source)}, which the template copies, is not in ${folder}`,
        hint: "COPY and ADD take paths in or below the template's own folder, without $variables.",
        place: { file: template },
      });
    }
    for (const path of paths) {
      for (const entry of await entriesOf(insideOf(folder, path, template), path, isLeftOut, "keep")) {
        entries.set(posix.normalize(entry.name), entry);
      }
    }
  }
  // That name is taken by the rendered template.
  entries.delete("Dockerfile");
  return [...entries.values()];
}

/** Where a path really leads. A link may not bring a file from elsewhere on this machine into an image. */
function insideOf(folder: string, path: string, template: string): string {
  const real = realpathSync(join(folder, path));
  if (within(realpathSync(folder), real) !== undefined) return real;
  throw new DebfarmError("input", {
    kind: "bad-template",
    message: `${JSON.stringify(path)}, which the template copies, is a link that leads out of ${folder}`,
    hint: "Copy it into the template's folder.",
    place: { file: template },
  });
}

function sourcesOf(instructions: string): string[] {
  const lines = instructions.replace(/^\s*#.*\n/gm, "").replace(/\\[ \t]*\n/g, " ");
  return [...lines.matchAll(/^\s*(?:COPY|ADD)\s+((?:--\S+\s+)*)(.+)$/gim)]
    .filter(([, flags = ""]) => !flags.includes("--from="))
    .flatMap(([, , rest = ""]) => wordsOf(rest.trim()).slice(0, -1))
    .filter((source) => !/^(https?:\/\/|<<|\.debfarm-)/.test(source));
}

function wordsOf(text: string): string[] {
  try {
    const parsed: unknown = JSON.parse(text);
    if (Array.isArray(parsed)) return parsed.map(String);
  } catch {
    // Then it is the form without brackets.
  }
  return text.split(/\s+/);
}

async function expand(folder: string, pattern: string): Promise<string[]> {
  let paths = [""];
  for (const part of pattern.split("/")) {
    const glob = new RegExp(
      `^${part
        .replace(/[.+^${}()|\\[\]]/g, "\\$&")
        .replaceAll("*", ".*")
        .replaceAll("?", ".")}$`,
    );
    const next = paths.map(async (path) => {
      const names = /[*?]/.test(part) ? await readdir(join(folder, path)).catch(() => []) : [part];
      return names.filter((name) => glob.test(name)).map((name) => posix.join(path, name));
    });
    paths = (await Promise.all(next)).flat().filter((path) => existsSync(join(folder, path)));
  }
  return paths.sort();
}
