import { buffer } from "node:stream/consumers";
import { packTar } from "../../../base/tar.js";

/** A tar is made of such blocks, and ends with two empty ones. */
export const TAR_BLOCK = 512;

/** A small tar, in memory. */
export async function tarOf(files: Record<string, Buffer | string>): Promise<Buffer> {
  const entries = Object.entries(files).map(([name, content]) => ({ name, content, mode: 0o755 }));
  return buffer(await packTar(entries));
}
