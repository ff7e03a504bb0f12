import { syntaxError, trimEnd } from "./syntax.js";

const BEGIN_MESSAGE = "-----BEGIN PGP SIGNED MESSAGE-----";
const BEGIN_SIGNATURE = "-----BEGIN PGP SIGNATURE-----";
const END_SIGNATURE = "-----END PGP SIGNATURE-----";

/**
 * The signed part of an OpenPGP clearsigned text, with its lines where they were; any other text as it is.
 * The signature is not checked here.
 */
export function withoutSignature(text: string, file: string): string {
  if (!text.trimStart().startsWith(BEGIN_MESSAGE)) return text;
  const lines = text.split("\n").map(trimEnd);
  const begin = lines.indexOf(BEGIN_MESSAGE);
  const body = lines.indexOf("", begin);
  const signature = lines.indexOf(BEGIN_SIGNATURE, body);
  const end = lines.indexOf(END_SIGNATURE, signature);
  if (Math.min(begin, body, signature, end) < 0) {
    throw syntaxError("the OpenPGP signature is missing or cut short", { file, line: lines.length });
  }
  const unsigned = lines.findIndex((line, index) => index > end && line !== "");
  if (unsigned >= 0) throw syntaxError("text follows the OpenPGP signature", { file, line: unsigned + 1 });
  const signed = lines.slice(body, signature).map((line) => line.replace(/^- /, ""));
  return "\n".repeat(body) + signed.join("\n");
}
