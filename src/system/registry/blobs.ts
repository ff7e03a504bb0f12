import { rm } from "node:fs/promises";
import { saveStream } from "../../base/files.js";
import { PassingFault } from "../net/faults.js";
import { damaged, refused } from "./faults.js";
import type { Session } from "./session.js";
import type { Request, Response } from "./wire.js";

export interface Blob {
  sha256: string;
  size: number;
}

export type Content = NonNullable<Request["body"]> & Blob;

/** POST, then PUT, which every registry takes. The registry checks the digest. */
export function putBlob(session: Session, content: Content, signal: AbortSignal): Promise<void> {
  const digest = `sha256:${content.sha256}`;
  return session.persist(signal, async () => {
    const head = { method: "HEAD", url: session.url(`blobs/${digest}`), mayLack: true } as const;
    if (await session.ask(head, signal, async ({ status }) => status !== 404)) return;
    const url = await startUpload(session, signal);
    // Not through searchParams, which would spell the registry's own, perhaps signed, parameters anew.
    url.search += `${url.search ? "&" : ""}digest=${encodeURIComponent(digest)}`;
    const headers = { "content-type": "application/octet-stream" };
    await session.ask({ method: "PUT", url, headers, body: content }, signal, async () => {});
  });
}

/** Where one blob can be PUT. */
export function startUpload(session: Session, signal: AbortSignal): Promise<URL> {
  const request = { method: "POST", url: session.url("blobs/uploads/") } as const;
  return session.ask(request, signal, async ({ url, message: { headers } }) => {
    if (headers.location && URL.canParse(headers.location, url.href)) return new URL(headers.location, url);
    throw refused(session.address, "it named no place for an upload");
  });
}

/** `file` exists afterwards only if its digest is right. */
export async function getBlob(
  session: Session,
  { sha256, size }: Blob,
  file: string,
  signal: AbortSignal,
  onBytes?: (received: number) => void,
): Promise<void> {
  const refuse = (problem: string): Error => damaged(session.address, `the blob sha256:${sha256}`, problem);
  const save = async ({ status, message, chunks }: Response): Promise<void> => {
    if (status === 404) throw refuse("is missing");
    const saved = await saveStream(chunks(), file, (received) => {
      if (received > size) throw refuse("does not match its digest: it is too large");
      onBytes?.(received);
    });
    // Where the server does not state a length, a cut looks like the end.
    const isDelimited = message.headers["content-length"] || message.headers["transfer-encoding"];
    if (saved.size < size && !isDelimited) throw new PassingFault("the connection was cut");
    if (saved.sha256 !== sha256) throw refuse("does not match its digest");
  };
  const request = { method: "GET", url: session.url(`blobs/sha256:${sha256}`), mayLack: true } as const;
  try {
    await session.persist(signal, () => session.ask(request, signal, save));
  } catch (error) {
    await rm(file, { force: true });
    throw error;
  }
}
