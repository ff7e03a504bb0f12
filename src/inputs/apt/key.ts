import { readFile } from "node:fs/promises";
import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError } from "../../base/failure.js";
import { digestOf, sha256 } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import type { KeySource } from "../../model/distros/release.js";
import { lookUpKey } from "./key-server.js";
import { binaryKeyring } from "./openpgp.js";
import type { AptRunner } from "./runner.js";

/** A keyring in the binary form that every apt reads. */
export interface Key {
  /** For messages. */
  name: string;
  bytes: Buffer;
  digest: string;
  /** Set for a key that was looked up by it. */
  fingerprint?: string;
}

export function loadKey(apt: AptRunner, source: KeySource, reporter: Reporter): Promise<Key> {
  const { work, pool } = apt.workspace;
  const name = "file" in source ? source.file : withoutCredentials(source.url);
  return work.once(`key ${digestOf(source)}`, reporter, async (shared) => {
    if ("file" in source) return keyOf(name, await readFile(source.file));
    if (source.sha256) {
      const [file = ""] = await pool.fetchAll([{ ...source, name }], shared);
      return keyOf(name, await readFile(file));
    }
    const { fingerprint, bytes } = await lookUpKey(apt, source, shared);
    return { name: `the key ${fingerprint}`, bytes, digest: sha256(fingerprint), fingerprint };
  });
}

/** Several keys as one keyring. */
export async function loadKeys(apt: AptRunner, sources: KeySource[], reporter: Reporter): Promise<Key> {
  const keys = await Promise.all(sources.map((source) => loadKey(apt, source, reporter)));
  if (keys.length === 1) return keys[0] as Key;
  return {
    name: keys.map(({ name }) => name).join(" or "),
    bytes: Buffer.concat(keys.map(({ bytes }) => bytes)),
    digest: digestOf(keys.map(({ digest }) => digest)),
  };
}

export function keyOf(name: string, content: Buffer): Key {
  const bytes = binaryKeyring(content);
  if (bytes.length > 0) return { name, bytes, digest: sha256(bytes) };
  throw new DebfarmError("input", {
    kind: "bad-key",
    message: `${name} is not an OpenPGP public key`,
    hint: "Export it with `gpg --armor --export KEY-ID`.",
  });
}
