// The certificate authority of one build. Its key exists only in this process's memory.
import { createHash, KeyObject, randomBytes, webcrypto } from "node:crypto";
import { isIP } from "node:net";
import * as x509 from "@peculiar/x509";

const ALGORITHM = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
/** A build's clock may be far off, by `verify` or by its own faketime. */
const VALIDITY = { notBefore: new Date("1990-01-01"), notAfter: new Date("2099-01-01") };
const JAVA_PASSWORD = "changeit";

export interface Authority {
  /** Its certificate, as PEM. */
  certificate: string;
  /** The same, as a Java key store. */
  keyStore: Buffer;
  /** The key and the certificate of a server with these names, as PEM. */
  issue(hosts: string[]): Promise<string>;
}

export async function newAuthority(): Promise<Authority> {
  const newKeys = (): Promise<webcrypto.CryptoKeyPair> =>
    webcrypto.subtle.generateKey(ALGORITHM, true, ["sign", "verify"]);
  const [own, server] = await Promise.all([newKeys(), newKeys()]);
  const issuer = `CN=debfarm relay ${randomBytes(8).toString("hex")}`;
  const sign = async (
    subject: string,
    publicKey: webcrypto.CryptoKey,
    extensions: x509.Extension[],
  ): Promise<x509.X509Certificate> =>
    x509.X509CertificateGenerator.create({
      ...VALIDITY,
      serialNumber: `01${randomBytes(15).toString("hex")}`,
      issuer,
      subject,
      publicKey,
      signingKey: own.privateKey,
      signingAlgorithm: ALGORITHM,
      // Python 3.13 refuses a certificate without these two.
      extensions: [
        ...extensions,
        await x509.SubjectKeyIdentifierExtension.create(publicKey),
        await x509.AuthorityKeyIdentifierExtension.create(own.publicKey),
      ],
    });
  const root = await sign(issuer, own.publicKey, [
    new x509.BasicConstraintsExtension(true, 0, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
  ]);
  const serverKey = KeyObject.from(server.privateKey).export({ type: "pkcs8", format: "pem" });
  return {
    certificate: `${root.toString()}\n`,
    keyStore: javaKeyStore(Buffer.from(root.rawData)),
    async issue(hosts): Promise<string> {
      const names = hosts.map((value) => ({ type: isIP(value) ? ("ip" as const) : ("dns" as const), value }));
      const certificate = await sign("CN=debfarm relay", server.publicKey, [
        new x509.SubjectAlternativeNameExtension(names),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
      ]);
      return `${serverKey}${certificate.toString()}\n`;
    },
  };
}

/** JKS, which every Java reads without a password. keytool would take seconds under an emulator. */
function javaKeyStore(certificate: Buffer): Buffer {
  const number = (value: number, bytes: number): Buffer =>
    Buffer.from(value.toString(16).padStart(2 * bytes, "0"), "hex");
  const text = (value: string): Buffer[] => [number(value.length, 2), Buffer.from(value)];
  const [magic, version, entries, trustedCertificate] = [0xfeedfeed, 2, 1, 2];
  const store = Buffer.concat([
    ...[magic, version, entries, trustedCertificate].map((value) => number(value, 4)),
    ...[...text("debfarm"), number(0, 8), ...text("X.509"), number(certificate.length, 4), certificate],
  ]);
  const password = Buffer.from(JAVA_PASSWORD, "utf16le").swap16();
  const digest = createHash("sha1").update(password).update("Mighty Aphrodite").update(store).digest();
  return Buffer.concat([store, digest]);
}
