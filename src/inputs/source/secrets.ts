// Credentials in the staged files, which the build may use and nothing else may keep.
import { join } from "node:path";
import { secretsIn } from "../../base/credentials.js";
import { DebfarmError } from "../../base/failure.js";
import { decodeText } from "../../base/text.js";
import type { Tree } from "./tree.js";

const SETTINGS_FILE = /(^|\/)(\.npmrc|\.yarnrc(\.yml)?|\.netrc|\.pypirc|pip\.(conf|ini)|\.git-credentials)$/;
const LARGEST_SETTINGS_BYTES = 1 << 20;

/** By staged path. Of the tracked files only those at the top count: deeper ones are mostly test data. */
export async function findSecrets(
  tree: Tree,
  included: string[],
  signal: AbortSignal,
): Promise<Map<string, string[]>> {
  const atTop = tree.files.map(({ path }) => path).filter((path) => !path.includes("/"));
  const found = new Map<string, string[]>();
  for (const path of [...atTop, ...included].filter((each) => SETTINGS_FILE.test(each))) {
    const file = tree.follow(path);
    if (!file || file.size > LARGEST_SETTINGS_BYTES) continue;
    const secrets = secretsIn(leniently(await tree.read(file, signal), path));
    if (secrets.length > 0) found.set(path, secrets);
  }
  return found;
}

/** A source package is for handing on, and it holds whatever `include` staged for the build's own use. */
export function refuseCredentials(root: string, included: string[], secrets: Map<string, string[]>): void {
  const path = included.find((each) => secrets.has(each));
  if (path === undefined) return;
  throw new DebfarmError("input", {
    kind: "credentials-in-source",
    message: "this file holds credentials, and source.include would put it in the source package",
    hint: "Take it out of source.include, or use `build: binary`.",
    place: { file: join(root, path) },
  });
}

/** The file is for another program to refuse. */
function leniently(bytes: Buffer, path: string): string {
  try {
    return decodeText(bytes, path, { latin1: true });
  } catch {
    return bytes.toString();
  }
}
