import { readFile } from "node:fs/promises";
import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError } from "../../base/failure.js";
import { sha256 } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import type { KeySource } from "../../model/distros/release.js";
import type { Workspace } from "../../system/workspace.js";

const ARMORED_BLOCK = /-----BEGIN PGP PUBLIC KEY BLOCK-----\s*?\n([\s\S]*?)-----END PGP/g;

/** A keyring in the binary form that every apt reads. */
export interface Key {
  /** For messages. */
  name: string;
  bytes: Buffer;
  digest: string;
}

export async function loadKey(
  { work, pool }: Workspace,
  source: KeySource,
  reporter: Reporter,
): Promise<Key> {
  const name = "file" in source ? source.file : withoutCredentials(source.url);
  return work.once(`key ${name} ${"url" in source ? source.sha256 : ""}`, reporter, async (shared) => {
    const [file = ""] = "file" in source ? [source.file] : await pool.fetchAll([{ ...source, name }], shared);
    return keyOf(name, await readFile(file));
  });
}

export function keyOf(name: string, content: Buffer): Key {
  const bytes = isOpenPgpPacket(content) ? content : dearmor(content);
  if (!isOpenPgpPacket(bytes)) {
    throw new DebfarmError("input", {
      kind: "bad-key",
      message: `${name} is not an OpenPGP public key`,
      hint: "Export it with `gpg --armor --export KEY-ID`.",
    });
  }
  return { name, bytes, digest: sha256(bytes) };
}

/** A keyring starts with a public key packet, in the old or the new packet format. */
function isOpenPgpPacket(bytes: Buffer): boolean {
  return [0x98, 0x99, 0x9a, 0xc6].includes(bytes[0] ?? 0);
}

/** apt's own reader refuses CRLF, indentation and a byte-order mark, which saved keys often have. */
function dearmor(content: Buffer): Buffer {
  const text = content.toString("latin1").replaceAll("\0", "");
  const blocks = [...text.matchAll(ARMORED_BLOCK)].map(([, body = ""]) => {
    const data = body.split("\n").filter((line) => !line.includes(":") && !/^\s*=.{4}\s*$/.test(line));
    return Buffer.from(data.join(""), "base64");
  });
  return Buffer.concat(blocks);
}
