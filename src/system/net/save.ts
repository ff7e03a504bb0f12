import { createHash } from "node:crypto";
import { open } from "node:fs/promises";
import { onDisk } from "../../base/disk-error.js";

export interface Saving {
  mostBytes: number;
  /** Makes the error for a body that goes on after `mostBytes`. */
  tooLarge(): Error;
  /** Told how much has been written so far. */
  onBytes?(received: number): void;
}

/** Writes a body to `file`, and measures it. Not a pipeline, which would not tell the disk's errors from the server's. */
export async function saveBody(
  body: AsyncIterable<Buffer>,
  file: string,
  { mostBytes, tooLarge, onBytes }: Saving,
): Promise<{ sha256: string; size: number }> {
  const hash = createHash("sha256");
  let size = 0;
  const handle = await onDisk(file, () => open(file, "w"));
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > mostBytes) throw tooLarge();
      hash.update(chunk);
      await onDisk(file, () => handle.appendFile(chunk));
      onBytes?.(size);
    }
  } finally {
    await handle.close();
  }
  return { sha256: hash.digest("hex"), size };
}
