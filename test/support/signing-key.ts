import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { onCleanup, tempFolder } from "./cleanup.js";
import { MAINTAINER } from "./packaging.js";
import { exec } from "./process.js";

export interface SigningKey {
  /** Its own GNUPGHOME. */
  home: string;
  fingerprint: string;
  /** The public half, armoured. */
  file: string;
  clearsign(text: string): Promise<string>;
}

/** `options` are for gpg as it makes the key. */
export async function makeSigningKey(options: string[] = [], algorithm = "ed25519"): Promise<SigningKey> {
  const home = tempFolder();
  const gpg = (args: string[], input?: string): Promise<string> =>
    exec("gpg", ["--homedir", home, "--batch", "--pinentry-mode=loopback", "--passphrase=", ...args], {
      input,
    });
  onCleanup(() => exec("gpgconf", ["--homedir", home, "--kill", "gpg-agent"]));
  await gpg([...options, "--quick-generate-key", MAINTAINER, algorithm, "sign", "never"]);
  const fingerprint = /^fpr:+(\w+):/m.exec(await gpg(["--list-keys", "--with-colons"]))?.[1];
  if (!fingerprint) throw new Error(`gpg made no key in ${home}`);
  const file = join(home, `${fingerprint.slice(0, 6).toLowerCase()}.asc`);
  await writeFile(file, await gpg(["--armor", "--export"]));
  return { home, fingerprint, file, clearsign: (text) => gpg(["--digest-algo=SHA512", "--clearsign"], text) };
}
