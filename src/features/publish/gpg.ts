import { randomUUID } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { lastLines, runProgram } from "./run-program.js";
import type { SigningKey } from "./signing-key.js";
import type { Publishing } from "./steps.js";

/** Signs with the user's own gpg, on this machine. Returns the armoured message or signature. */
export async function gpgSign(
  { scratch, signal }: Publishing,
  key: SigningKey,
  how: "--clearsign" | "--detach-sign",
  data: Buffer | string,
): Promise<Buffer> {
  // A file, since gpg finds the terminal for its passphrase prompt on standard input.
  const file = join(scratch, randomUUID());
  await writeFile(file, data);
  const options = ["--local-user", key.selector, "--digest-algo", "SHA512", "--output", "-"];
  return gpg([...options, how, file], `sign with ${key.fingerprint}`, signal);
}

export async function publicKeyOf({ fingerprint }: SigningKey, signal: AbortSignal): Promise<string> {
  const args = ["--export-options", "export-minimal", "--export", fingerprint];
  return (await gpg(args, `export ${fingerprint}`, signal)).toString();
}

async function gpg(args: string[], purpose: string, signal: AbortSignal): Promise<Buffer> {
  const always = ["--batch", "--armor", "--no-comments", "--no-emit-version"];
  const { ok, stdout, stderr } = await runProgram("gpg", [...always, ...args], signal);
  if (ok && stdout.length > 0) return stdout;
  throw new DebfarmError("machine", {
    kind: "signing-failed",
    message: `gpg could not ${purpose}`,
    hint: "A key with a passphrase needs a terminal (`export GPG_TTY=$(tty)`), or an agent that has it unlocked.",
    lines: lastLines(stderr),
  });
}
