// All that a repository holds. Every file outside pool/ follows from it, so a run can finish a killed one.
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { DebfarmError } from "../../../base/failure.js";
import { errorCode, explainDiskError } from "../../../base/files.js";
import { isOrigin, isPublicUrl } from "./options.js";

/** The state file is not hidden, since tools that copy a site often leave hidden files behind. */
export const STATE = "debfarm-repository.json";
export const PUBLIC_KEY = "key.asc";
export const FORMAT = 1;

const word = z.string().regex(/^\w[\w+.-]*$/);
const entrySchema = z.object({
  kind: z.enum(["deb", "udeb", "source"]),
  name: word,
  version: z.string(),
  arch: word,
  /** The digest of what may never change under this version: the package, or the .dsc less its signature. */
  content: z.string(),
  files: z.array(
    z.object({ path: z.string().regex(/^pool(\/\w[^/\0]*)+$/), size: z.number(), sha256: z.string() }),
  ),
  /** Its paragraph in Packages or Sources. */
  stanza: z.string(),
});
const suiteSchema = z.object({
  codename: word,
  distro: word,
  /** The release's number, which tells what its apt understands. */
  number: z.string(),
  architectures: z.array(word),
  entries: z.array(entrySchema),
  signed: z
    .object({
      date: z.number(),
      /** The digest of the Release file and the public key. */
      covers: z.string(),
      inline: z.string(),
      detached: z.string(),
      /** The checksums of the indexes of this and a few earlier updates, newest first. */
      indexes: z.array(z.array(z.string())),
    })
    .optional(),
});
const stateSchema = z.object({
  format: z.literal(FORMAT),
  origin: z.string().refine(isOrigin),
  url: z.string().refine(isPublicUrl).optional(),
  /** The fingerprint of the key that users trust. */
  key: z.string(),
  suites: z.array(suiteSchema),
});

export type Entry = z.infer<typeof entrySchema>;
export type Suite = z.infer<typeof suiteSchema>;
export type State = z.infer<typeof stateSchema>;

export function formatState(state: State): string {
  return `${JSON.stringify(state, null, 1)}\n`;
}

/** Undefined where there is no repository yet. */
export async function readState(repo: string): Promise<State | undefined> {
  const file = join(repo, STATE);
  const refuse = (kind: string, message: string, hint: string, place = file): DebfarmError =>
    new DebfarmError("input", { kind, message, hint, place: { file: place } });
  // These are looked for before the state is read, because another run writes the state before them.
  const taken = ["dists", "pool", PUBLIC_KEY].find((name) => existsSync(join(repo, name)));
  let json: unknown;
  try {
    json = JSON.parse(await readFile(file, "utf8"));
  } catch (error) {
    if (errorCode(error) === "ENOTDIR")
      throw refuse("not-a-repository", "this is not a folder", "Give --repo a folder.", repo);
    if (errorCode(error) === "ENOENT") {
      if (!taken) return undefined;
      const hint = `Restore ${STATE} if debfarm made this repository. For another tool's, use --dput or a new folder.`;
      throw refuse("not-a-repository", `it has ${taken} but no ${STATE}`, hint, repo);
    }
    if (!(error instanceof SyntaxError) && errorCode(error) !== "EISDIR") throw explainDiskError(error, file);
  }
  if (Object(json).format > FORMAT)
    throw refuse("repository-too-new", "a newer debfarm wrote this repository", "Upgrade debfarm.");
  const { data } = stateSchema.safeParse(json);
  if (data) return data;
  const hint = "Restore it from a backup or from the host that serves the repository.";
  throw refuse("repository-damaged", "the repository's record is damaged", hint);
}
