import { pathToFileURL } from "node:url";
import type { State, Suite } from "./state.js";

/** The first releases whose apt reads a key that stands in the .sources file itself. */
const INLINE_KEY_SINCE: Record<string, number> = { debian: 12, raspios: 12, ubuntu: 22.04 };

/** What a user puts into /etc/apt/sources.list.d. */
export function sourcesFile(repo: string, { origin, url }: State, suite: Suite, publicKey: string): string {
  const keyLines = publicKey.trimEnd().split("\n");
  const signedBy =
    Number.parseFloat(suite.number) < (INLINE_KEY_SINCE[suite.distro] ?? 0)
      ? [`Signed-By: /etc/apt/keyrings/${origin}.asc`]
      : ["Signed-By:", ...keyLines.map((line) => ` ${line.trim() || "."}`)];
  const lines = [
    `Types: deb${suite.entries.some(({ kind }) => kind === "source") ? " deb-src" : ""}`,
    `URIs: ${url ?? pathToFileURL(repo).href}`,
    `Suites: ${suite.codename}`,
    "Components: main",
    ...signedBy,
  ];
  return `${lines.join("\n")}\n`;
}
