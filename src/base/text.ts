import { isUtf8 } from "node:buffer";
import { DebfarmError } from "./failure.js";

/**
 * A text file as editors save it (UTF-8 or UTF-16, with or without a byte-order mark, any line ends),
 * with "\n" line ends. Other bytes are read as Latin-1 if `latin1` is set, and are an error otherwise.
 */
export function decodeText(bytes: Buffer, file: string, options: { latin1?: boolean } = {}): string {
  const text = decode(bytes, file, options.latin1 ?? false);
  if (text.includes("\0")) throw badEncoding(file, "this is not UTF-8 or UTF-16 text: it holds NUL bytes");
  return text.replace(/^\uFEFF+/, "").replace(/\r\r\n|\r\n?/g, "\n");
}

function decode(bytes: Buffer, file: string, latin1: boolean): string {
  const order = utf16Order(bytes);
  if (order) {
    if (bytes.length % 2 === 1) throw badEncoding(file, "this UTF-16 file ends in the middle of a character");
    return (order === "big" ? Buffer.from(bytes).swap16() : bytes).toString("utf16le");
  }
  if (isUtf8(bytes)) return bytes.toString("utf8");
  const text = bytes.toString("latin1");
  if (latin1) return text.replace(/^\xEF\xBB\xBF/, "");
  const line = text.split("\n").findIndex((each) => !isUtf8(Buffer.from(each, "latin1"))) + 1;
  throw badEncoding(file, "this line is not valid UTF-8", line);
}

/** Without a byte-order mark, UTF-16 shows in the NUL half of its first, ASCII, character. */
function utf16Order([first, second]: Buffer): "little" | "big" | undefined {
  if (first === undefined || second === undefined) return undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "little";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "big";
  return undefined;
}

function badEncoding(file: string, message: string, line?: number): DebfarmError {
  return new DebfarmError("input", {
    kind: "bad-encoding",
    message,
    hint: "Save the file as UTF-8.",
    place: line ? { file, line } : { file },
  });
}

export function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map((pattern) => pattern.source).join("|"));
}

/** As a shell reads it back, in quotes only where it needs them. */
export function shellWord(word: string): string {
  return /^[\w+,./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
