import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./bundle.js";

/** Every page of the docs, by its path in the repository. */
export const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(CHECKOUT, "docs")).map((name) => `docs/${name}`),
];

export function readCheckout(path: string): string {
  return readFileSync(join(CHECKOUT, path), "utf8");
}

/** The fenced blocks of one language. */
export function blocksOf(markdown: string, language: string): string[] {
  return [...markdown.matchAll(/^```(\w*)\n(.*?)^```$/gms)]
    .filter(([, named]) => named === language)
    .map(([, , text]) => text);
}

/** A page's text under one second-level heading. */
export function sectionOf(page: string, heading: string): string {
  const section = readCheckout(page)
    .split(/^## /m)
    .find((text) => text.startsWith(`${heading}\n`));
  if (!section) throw new Error(`${page} has no section "${heading}"`);
  return section;
}

/** The lines of the `sh` blocks, of which there must be some. */
export function commandsOf(markdown: string): string[] {
  const lines = blocksOf(markdown, "sh").flatMap((block) => block.trimEnd().split("\n"));
  if (lines.length === 0) throw new Error(`There are no commands in: ${markdown.slice(0, 60)}`);
  return lines;
}
