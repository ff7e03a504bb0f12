import { readFile } from "node:fs/promises";
import { errorCode, explainDiskError } from "../../base/files.js";
import { decodeText } from "../../base/text.js";

/** Undefined where there is no such file. Accents matter in these files' comments at most, so Latin-1 will do. */
export async function readText(file: string): Promise<string | undefined> {
  try {
    return decodeText(await readFile(file), file, { latin1: true });
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "EISDIR"].includes(errorCode(error) ?? "")) return undefined;
    throw explainDiskError(error, file);
  }
}
