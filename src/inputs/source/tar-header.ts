import { encodeName } from "./names.js";

// GNU's format, written here because tar-stream takes names as UTF-8 only and costs a stream a file.

export interface TarEntry {
  path: string;
  kind: "file" | "executable" | "link" | "folder";
  size: number;
  target?: string;
  mode?: number;
}

export const BLOCK = 512;
const NAME_BYTES = 100;
const NOTHING = Buffer.alloc(0);
const LONG_NAME = Buffer.from("././@LongLink");
const KINDS = {
  file: { type: "0", mode: 0o644 },
  executable: { type: "0", mode: 0o755 },
  link: { type: "2", mode: 0o777 },
  folder: { type: "5", mode: 0o755 },
};
const ZEROS = Buffer.alloc(BLOCK);

/** What fills content of this size up to a whole block. */
export function paddingFor(size: number): Buffer {
  return ZEROS.subarray(0, (BLOCK - (size % BLOCK)) % BLOCK);
}

/** All that comes before an entry's content. The owner is always 0:0. */
export function tarHeader({ path, kind, size, target, mode: ownMode }: TarEntry, mtime: number): Buffer[] {
  const name = encodeName(kind === "folder" ? `${path}/` : path);
  const link = target === undefined ? NOTHING : encodeName(target);
  const overflow = (type: string, value: Buffer): Buffer[] => {
    if (value.length <= NAME_BYTES) return [];
    const header = block({
      type,
      mode: 0o644,
      name: LONG_NAME,
      link: NOTHING,
      size: value.length + 1,
      mtime,
    });
    return [header, value, ZEROS.subarray(0, 1), paddingFor(value.length + 1)];
  };
  const { type, mode } = KINDS[kind];
  return [
    ...overflow("K", link),
    ...overflow("L", name),
    block({ type, mode: ownMode ?? mode, name, link, size, mtime }),
  ];
}

interface Fields {
  type: string;
  mode: number;
  name: Buffer;
  link: Buffer;
  size: number;
  mtime: number;
}

function block({ type, mode, name, link, size, mtime }: Fields): Buffer {
  const header = Buffer.allocUnsafe(BLOCK).fill(0);
  name.copy(header, 0, 0, NAME_BYTES);
  writeNumber(header, 100, 8, mode);
  writeNumber(header, 108, 8, 0);
  writeNumber(header, 116, 8, 0);
  writeNumber(header, 124, 12, size);
  writeNumber(header, 136, 12, mtime);
  header.fill(" ", 148, 156);
  header.write(type, 156);
  link.copy(header, 157, 0, NAME_BYTES);
  header.write("ustar  ", 257);
  let checksum = 0;
  for (let i = 0; i < BLOCK; i++) checksum += header[i] ?? 0;
  writeNumber(header, 148, 7, checksum);
  return header;
}

/** In octal where that fits, else in binary with the top bit set. */
function writeNumber(header: Buffer, offset: number, width: number, value: number): void {
  const octal = value.toString(8).padStart(width - 1, "0");
  if (octal.length < width) {
    header.write(`${octal}\0`, offset, "latin1");
  } else {
    header[offset] = 0x80;
    header.writeBigUInt64BE(BigInt(value), offset + width - 8);
  }
}
