import { isUtf8 } from "node:buffer";
import { isAbsolute, relative } from "node:path";
import { quote } from "../../model/debian/syntax.js";

// A file's name is bytes. In a name that is not UTF-8, each byte above 127 becomes a lone surrogate,
// which no real name has, so that the string leads back to the same file.
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

export function decodeName(bytes: Buffer): string {
  const name = bytes.toString("utf8");
  if (!name.includes("\ufffd") || isUtf8(bytes)) return name;
  return bytes.toString("latin1").replace(/[^/]+/g, (part) => {
    const partBytes = Buffer.from(part, "latin1");
    if (isUtf8(partBytes)) return partBytes.toString("utf8");
    return part.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)));
  });
}

export function encodeName(name: string): Buffer {
  if (!ESCAPED_BYTE.test(name)) return Buffer.from(name);
  const pieces = name.split(ESCAPED_BYTE);
  return Buffer.concat(
    pieces.map((piece, index) => (index % 2 ? Buffer.of(piece.charCodeAt(0) - 0xdc00) : Buffer.from(piece))),
  );
}

/** The path as node:fs needs it. */
export function fsPath(path: string): string | Buffer {
  return ESCAPED_BYTE.test(path) ? encodeName(path) : path;
}

/** `path` relative to `folder` ("" for the folder itself), unless it lies outside. */
export function within(folder: string, path: string): string | undefined {
  const inner = relative(folder, path);
  return inner === ".." || inner.startsWith("../") || isAbsolute(inner) ? undefined : inner;
}

/** The folder of a relative path; "" at the top. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(path.lastIndexOf("/"), 0));
}

/** The first few names, for a message. */
export function someOf(names: string[]): string {
  const shown = names
    .slice(0, 3)
    .map((name) => quote(name))
    .join(", ");
  return names.length > 3 ? `${shown} and ${names.length - 3} more` : shown;
}
