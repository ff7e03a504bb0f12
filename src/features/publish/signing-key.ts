import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import { quote } from "../../inputs/matrix/problems.js";
import { requireTool } from "../../inputs/source/host-tool.js";
import { lastLines, runProgram } from "./run-program.js";

export interface SigningKey {
  /** Of the primary key. */
  fingerprint: string;
  user: string;
  /** For gpg's --local-user. A trailing `!` chooses one subkey. */
  selector: string;
}

/** The key that `wanted` names, else gpg's default. Asks for no passphrase. */
export async function findSigningKey(wanted: string | undefined, signal: AbortSignal): Promise<SigningKey> {
  requireTool("gpg", "sign packages", "Install GnuPG: the package is gnupg.");
  const name = wanted ?? (await configuredKey(signal));
  const args = [
    "--batch",
    "--with-colons",
    "--list-secret-keys",
    "--",
    ...(name === undefined ? [] : [name]),
  ];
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

/** `default-key` in gpg.conf. */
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
