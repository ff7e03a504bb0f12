import { createReadStream } from "node:fs";
import { DebfarmError } from "../../base/failure.js";
import { decodeText } from "../../base/text.js";
import { MATRIX_LIMITS, tooLarge, USE_LISTS } from "./limits.js";
import type { Problems } from "./problems.js";
import { type Tree, toPlain } from "./tree.js";
import { readTree } from "./yaml-tree.js";

const REASONS: Record<string, string> = {
  ENOENT: "it does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
};

export async function readMatrixFile(file: string, problems: Problems): Promise<Tree> {
  const bytes = await readBounded(file);
  let text: string;
  try {
    text = decodeText(bytes, file);
  } catch (error) {
    // Bytes of an old code page do no harm in comments. In a value they are refused, as their meaning is unknown.
    const tree = readTree(decodeText(bytes, file, { latin1: true }), file, problems);
    if (/\P{ASCII}/u.test(JSON.stringify(toPlain(tree) ?? ""))) throw error;
    return tree;
  }
  return readTree(text, file, problems);
}

/** Stops reading just past the limit, as the file may be a pipe or a device. */
async function readBounded(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  try {
    for await (const chunk of createReadStream(file, { end: MATRIX_LIMITS.fileBytes })) chunks.push(chunk);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new DebfarmError("input", {
      kind: "unreadable-matrix",
      message: `cannot read the matrix file: ${REASONS[code] ?? message}`,
      hint: "Check the path, or write a new matrix with `debfarm init`.",
      place: { file },
    });
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length <= MATRIX_LIMITS.fileBytes) return bytes;
  throw tooLarge(
    { file },
    `the matrix file is larger than ${MATRIX_LIMITS.fileBytes / 1024 ** 2} MiB`,
    USE_LISTS,
  );
}
