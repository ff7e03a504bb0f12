// A key that is known by its fingerprint. Its bytes change as it is renewed, so it is looked up again like an index.

import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError, parseJson } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import type { RemoteKey } from "../../model/distros/release.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import { notCached } from "../../system/net/faults.js";
import { binaryKeyring, keysIn } from "./openpgp.js";
import type { AptRunner } from "./runner.js";

interface Stored {
  checkedAt: number;
  fingerprint: string;
  /** In base64. */
  key: string;
}

/** The key alone, whatever else its server sends. */
export async function lookUpKey(
  { workspace, policy }: AptRunner,
  source: RemoteKey,
  reporter: Reporter,
): Promise<{ fingerprint: string; bytes: Buffer }> {
  const { ppa } = source;
  const name = ppa ? `the key of ppa:${ppa.name}` : `the key ${source.fingerprint}`;
  const file = cachePath(workspace.cache, "indexes", `key-v1-${digestOf(source)}.json`);
  const read = (url: string, ifMissing: string): Promise<Buffer> =>
    workspace.pool.read({ name, url, sha256: "" }, reporter).catch((error: unknown) => {
      const [failure] = error instanceof DebfarmError ? error.failures : [];
      throw failure?.kind === "download-missing" ? badKey(failure.message, ifMissing) : error;
    });
  const download = async (): Promise<Stored> => {
    if (policy.offline) throw notCached([{ name }]);
    const fingerprint = ppa
      ? ppaFingerprint(
          ppa.name,
          await read(ppa.about, "Check the PPA's owner and name. A private PPA needs `url` and `key`."),
        )
      : (source.fingerprint ?? "");
    const url = ppa ? source.url + fingerprint : source.url;
    const hint =
      "Check the fingerprint with the repository's owner, and the place where the key is published.";
    const keys = keysIn(binaryKeyring(await read(url, hint)));
    const key = keys.get(fingerprint)?.toString("base64");
    const found = [...keys.keys()].slice(0, 3).join(", ") || "no OpenPGP key";
    if (!key) throw badKey(`${withoutCredentials(url)} has ${found}, and not the key ${fingerprint}`, hint);
    const stored = { checkedAt: Date.now(), fingerprint, key };
    await writeJson(file, stored);
    return stored;
  };
  markUsed(file);
  const stored = await readJson<Stored>(file);
  const { fingerprint, key } = stored && stored.checkedAt >= policy.indexesSince ? stored : await download();
  return { fingerprint, bytes: Buffer.from(key, "base64") };
}

function ppaFingerprint(ppa: string, answer: Buffer): string {
  const { signing_key_fingerprint: fingerprint } = Object(parseJson(answer));
  if (/^[0-9A-F]{40}$/.test(fingerprint)) return fingerprint;
  throw badKey(`Launchpad names no key for ppa:${ppa}`, "A PPA gets its key after its first upload.");
}

function badKey(message: string, hint: string): DebfarmError {
  return new DebfarmError("input", { kind: "bad-key", message, hint });
}
