// The text of a .dsc, .buildinfo or .changes. Latin-1 keeps its bytes, whatever their encoding. Pure.
import { createHash } from "node:crypto";
import { withoutSignature } from "../../model/debian/clearsigned.js";
import { trim } from "../../model/debian/syntax.js";

const ALGORITHMS: Record<string, string> = {
  files: "md5",
  "checksums-md5": "md5",
  "checksums-sha1": "sha1",
  "checksums-sha256": "sha256",
  "checksums-sha512": "sha512",
};

export function unsignedText(bytes: Buffer, file: string): Buffer {
  return Buffer.from(`${trim(withoutSignature(bytes.toString("latin1"), file))}\n`, "latin1");
}

export function checksum(algorithm: string, bytes: Buffer): string {
  return createHash(algorithm).update(bytes).digest("hex");
}

/** The text with new checksums and sizes for these files, by name, wherever it lists them. */
export function withChecksums(text: Buffer, files: Map<string, Buffer>): Buffer {
  let algorithm: string | undefined;
  const lines = text
    .toString("latin1")
    .split("\n")
    .map((line) => {
      if (/^\S/.test(line)) algorithm = ALGORITHMS[line.slice(0, line.indexOf(":")).toLowerCase()];
      const [, rest, name = ""] = /^\s+[0-9a-f]+\s+\d+\s+((?:\S+\s+)*(\S+))\s*$/i.exec(line) ?? [];
      const bytes = files.get(name);
      return algorithm && bytes ? ` ${checksum(algorithm, bytes)} ${bytes.length} ${rest}` : line;
    });
  return Buffer.from(lines.join("\n"), "latin1");
}
