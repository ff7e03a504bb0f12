import { readFile, stat } from "node:fs/promises";
import { parseDeb822 } from "../../model/debian/deb822.js";

const LARGEST_BYTES = 16 << 20;

/** What a .buildinfo tells of the circumstances of its build. */
export interface Circumstances {
  /** In milliseconds. */
  time?: number;
  parallel?: number;
  /** Versions by package. */
  installed: Record<string, string>;
}

/** It only sharpens a comparison, so one that cannot be read tells nothing. */
export async function readCircumstances(file: string | undefined): Promise<Circumstances> {
  const stanza = file === undefined ? undefined : await readStanza(file).catch(() => undefined);
  const parallel = /^\s*DEB_BUILD_OPTIONS=.*\bparallel=(\d+)/m.exec(stanza?.get("environment") ?? "")?.[1];
  const installed = (stanza?.get("installed-build-depends") ?? "").matchAll(/([^\s,]+) \(= ([^)\s]+)\)/g);
  return {
    time: Date.parse(stanza?.get("build-date") ?? "") || undefined,
    parallel: parallel === undefined ? undefined : Number(parallel),
    installed: Object.fromEntries([...installed].map(([, name, version]) => [name, version])),
  };
}

async function readStanza(file: string): Promise<Map<string, string> | undefined> {
  if ((await stat(file)).size > LARGEST_BYTES) return undefined;
  return parseDeb822(await readFile(file, "utf8"), file)[0];
}
