// Finds the signing key, and signs, with the user's own gpg.

import { randomUUID } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import { quote } from "../../inputs/matrix/problems.js";
import { requireTool } from "../../inputs/source/host-tool.js";
import { lastLines, runProgram } from "./run-program.js";
import type { Publishing } from "./steps.js";

export interface SigningKey {
  /** The fingerprint of the primary key. */
  fingerprint: string;
  user: string;
  /** For gpg's --local-user. A trailing `!` chooses one subkey. */
  selector: string;
}

/** The key that `wanted` names, else gpg's default. Asks for no passphrase. */
export async function findSigningKey(wanted: string | undefined, signal: AbortSignal): Promise<SigningKey> {
  requireTool("gpg", "sign packages", "Install GnuPG: the package is gnupg.");
  const name = wanted ?? (await configuredKey(signal));
  const args = ["--batch", "--with-colons", "--list-secret-keys", "--"];
  if (name !== undefined) args.push(name);
  const { stdout, stderr } = await runProgram("gpg", args, signal);
  const keys = stdout
    .toString()
    .split(/^(?=sec:)/m)
    .filter((text) => text.startsWith("sec:"))
    .map(readKey);
  const [key, ...others] = keys.filter(({ canSign }) => canSign);
  if (!key) {
    const which = name === undefined ? "" : ` for ${quote(name)}`;
    throw new DebfarmError("input", {
      kind: "no-signing-key",
      message:
        keys.length > 0
          ? `gpg's secret key${which} has expired, is revoked or cannot sign`
          : `gpg has no secret key${which}`,
      hint: "`gpg --list-secret-keys` lists your keys; choose one with --key. `gpg --full-generate-key` makes one.",
      lines: lastLines(stderr),
    });
  }
  if (wanted !== undefined && others.length > 0) {
    throw new DebfarmError("input", {
      kind: "ambiguous-key",
      message: `${quote(wanted)} matches ${others.length + 1} secret keys`,
      hint: `Give --key a fingerprint: ${listed([key, ...others].map(({ fingerprint }) => fingerprint))}.`,
    });
  }
  const { fingerprint, user } = key;
  return { fingerprint, user, selector: name?.endsWith("!") ? name : fingerprint };
}

/** The `default-key` that gpg.conf sets. */
async function configuredKey(signal: AbortSignal): Promise<string | undefined> {
  requireTool("gpgconf", "find your default key", "Choose the key with --key.");
  const { stdout } = await runProgram("gpgconf", ["--list-options", "gpg"], signal);
  const value = /^default-key:(?:[^:\n]*:){8}"([^:\n]+)/m.exec(stdout.toString())?.[1];
  return value?.replace(/%([0-9a-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
}

/** The fields are those of GnuPG's doc/DETAILS. */
function readKey(listing: string): Omit<SigningKey, "selector"> & { canSign: boolean } {
  const rows = listing.split("\n").map((row) => row.split(":"));
  const field = (type: string, number: number): string =>
    rows.find(([first]) => first === type)?.[number - 1] ?? "";
  return {
    fingerprint: field("fpr", 10),
    user: field("uid", 10).replaceAll("\\x3a", ":"),
    canSign: !/[ier]/.test(field("sec", 2)) && /^[^D]*S[^D]*$/.test(field("sec", 12)),
  };
}

/** Signs with the user's own gpg, on this machine. Returns the armoured message or signature. */
export async function gpgSign(
  { scratch, signal }: Publishing,
  key: SigningKey,
  how: "--clearsign" | "--detach-sign",
  data: Buffer | string,
): Promise<Buffer> {
  // The data goes in a file, since gpg finds the terminal for its passphrase prompt on standard input.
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
