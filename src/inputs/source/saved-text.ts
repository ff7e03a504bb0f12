import { isUtf8 } from "node:buffer";
import { DebfarmError } from "../../base/failure.js";

/** What a file must be like for the program that reads it in the build. */
export interface TextNeeds {
  /** Who reads it, for messages. */
  reader: string;
  takesCrlf: boolean;
}

const UTF8_MARK = Buffer.of(0xef, 0xbb, 0xbf);

/**
 * Decodes a packaging file, or refuses a way of saving it that its reader would choke on.
 * Nothing is converted for the build, which gets the same bytes as dpkg-buildpackage by hand would.
 */
export function decodePackagingText(bytes: Buffer, file: string, { reader, takesCrlf }: TextNeeds): string {
  const text = bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
  const refusal = (kind: string, what: string, offset: number, hint: string): DebfarmError => {
    const line = text.slice(0, offset).split("\n").length;
    const message = `this file has ${what}, which ${reader} cannot read`;
    return new DebfarmError("input", { kind, message, hint, place: { file, line } });
  };
  const resave = 'Save it as UTF-8 without a byte-order mark ("BOM"); `dos2unix FILE` does that.';
  if (bytes.subarray(0, 4).includes(0)) throw refusal("bad-encoding", "UTF-16 or UTF-32 encoding", 0, resave);
  if (bytes.subarray(0, 3).equals(UTF8_MARK)) throw refusal("bad-encoding", "a byte-order mark", 0, resave);

  if (text.includes("\r") && !text.includes("\n")) {
    throw refusal("bad-line-ends", "classic Mac line ends (CR)", 0, "Save it with Unix line ends (LF).");
  }
  const crlf = takesCrlf ? -1 : firstHarmfulCrlf(text);
  if (crlf >= 0) {
    const hint =
      'Run `dos2unix FILE`. "debian/** text=auto eol=lf" in .gitattributes keeps git from adding them.';
    throw refusal("bad-line-ends", "Windows line ends (CRLF)", crlf, hint);
  }
  return text;
}

/** One at the end of a comment does no harm. */
function firstHarmfulCrlf(text: string): number {
  let offset = 0;
  for (const line of text.split("\n")) {
    if (line.endsWith("\r") && !/^[ \t]*#(?!!)/.test(line)) return offset;
    offset += line.length + 1;
  }
  return -1;
}
