// Just enough of OpenPGP (RFC 9580) to tell a keyring's keys apart. apt checks the signatures.
import { createHash } from "node:crypto";

const PUBLIC_KEY = 6;
const ARMORED_BLOCK = /-----BEGIN PGP PUBLIC KEY BLOCK-----\s*?\n([\s\S]*?)-----END PGP/g;

/** In the form that every apt reads. Empty if it is no keyring. */
export function binaryKeyring(content: Buffer): Buffer {
  const bytes = isOpenPgpPacket(content) ? content : dearmor(content);
  return isOpenPgpPacket(bytes) ? bytes : Buffer.alloc(0);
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

/** Each primary key with the packets that follow it, by fingerprint. Reading stops at the first damage. */
export function keysIn(keyring: Buffer): Map<string, Buffer> {
  const keys = new Map<string, Buffer[]>();
  let current: Buffer[] = [];
  for (let rest = keyring; ; ) {
    const packet = firstPacket(rest);
    if (!packet) return new Map([...keys].map(([name, packets]) => [name, Buffer.concat(packets)]));
    if (packet.tag === PUBLIC_KEY) {
      current = [];
      keys.set(fingerprintOf(rest.subarray(packet.start, packet.end)), current);
    }
    current.push(rest.subarray(0, packet.end));
    rest = rest.subarray(packet.end);
  }
}

function firstPacket(bytes: Buffer): { tag: number; start: number; end: number } | undefined {
  const [first = 0, second = 0, third = 0] = bytes;
  const whole = (tag: number, start: number, size: number): ReturnType<typeof firstPacket> =>
    start + size <= bytes.length ? { tag, start, end: start + size } : undefined;
  const sized = (tag: number, offset: number, width: number): ReturnType<typeof firstPacket> =>
    offset + width <= bytes.length ? whole(tag, offset + width, bytes.readUIntBE(offset, width)) : undefined;
  if (first < 0x80) return undefined;
  // Keys never have packets of an open or a partial length.
  if (first < 0xc0) return (first & 3) === 3 ? undefined : sized((first >> 2) & 15, 1, 1 << (first & 3));
  if (second < 192) return whole(first & 63, 2, second);
  if (second < 224) return whole(first & 63, 3, ((second - 192) << 8) + third + 192);
  return second === 255 ? sized(first & 63, 2, 4) : undefined;
}

/** Empty for the versions that apt does not read. */
function fingerprintOf(key: Buffer): string {
  const [version] = key;
  if (version !== 6 && (version !== 4 || key.length > 0xffff)) return "";
  const header = Buffer.from(version === 4 ? [0x99, 0, 0] : [0x9b, 0, 0, 0, 0]);
  header.writeUIntBE(key.length, 1, header.length - 1);
  const hash = createHash(version === 4 ? "sha1" : "sha256");
  return hash.update(header).update(key).digest("hex").toUpperCase();
}
