import { readFile, stat } from "node:fs/promises";
import { relative } from "node:path";
import { onDisk } from "../../base/files.js";
import { type CheckedFile, sha256OfFile } from "../../base/hash.js";
import { withoutSignature } from "../../model/debian/clearsigned.js";
import type { ComparedFile } from "../../model/verification.js";
import { hasBuildTime } from "../../system/output/ownership.js";
import type { Originals } from "./originals.js";

const LARGEST_DSC_BYTES = 16 << 20;

/** Compares the bytes that are on the disk now, not those that a record promises. Paths are relative to `out`. */
export async function compareFiles(
  rebuilt: CheckedFile[],
  originals: Originals,
  out: string,
): Promise<ComparedFile[]> {
  const compared: ComparedFile[] = [];
  for (const made of rebuilt.filter(({ name }) => !hasBuildTime(name))) {
    const file: ComparedFile = {
      name: made.name,
      outcome: "missing",
      rebuilt: { size: made.size, sha256: made.sha256 },
    };
    // Of several files of one name, every one has to match.
    for (const path of originals.find(made.name)) {
      const [{ size }, sha256] = await onDisk(path, () => Promise.all([stat(path), sha256OfFile(path)]));
      const isSame =
        sha256 === made.sha256 || (size <= LARGEST_DSC_BYTES && (await isSignedCopy(path, made)));
      file.original = { path: relative(out, path), size, sha256 };
      file.outcome = isSame ? "identical" : "different";
      if (!isSame) break;
    }
    compared.push(file);
  }
  for (const name of originals.expected)
    if (!hasBuildTime(name) && !rebuilt.some((made) => made.name === name))
      compared.push({ name, outcome: "not-rebuilt" });
  return compared;
}

async function isSignedCopy(path: string, made: CheckedFile): Promise<boolean> {
  if (!made.name.endsWith(".dsc")) return false;
  const [signed, plain] = await Promise.all([readFile(path, "latin1"), readFile(made.file, "latin1")]);
  // A signature does not cover the spaces at the end of a line.
  const bare = (text: string): string => text.replace(/(?<! ) +$/gm, "").trim();
  try {
    const content = withoutSignature(signed, path);
    return content !== signed && bare(content) === bare(plain);
  } catch {
    return false;
  }
}
