import { sha256 } from "../../base/hash.js";
import { parseJson } from "../../base/or-undefined.js";
import { damaged } from "./faults.js";
import type { Session } from "./session.js";
import { bodyOf } from "./wire.js";

export const OCI_MANIFEST = "application/vnd.oci.image.manifest.v1+json";
/** A registry hides or converts a manifest whose type is not listed, and engines push any of these. */
const ACCEPTED = [
  OCI_MANIFEST,
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.docker.distribution.manifest.v2+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
];
/** What the specification asks registries and clients to take. */
const LARGEST_BYTES = 4 << 20;

export interface Manifest {
  /** sha256:…, of the bytes that came. */
  digest: string;
  /** Undefined unless it is JSON. */
  content: unknown;
}

/** `reference` is a tag or a digest. */
export function getManifest(
  session: Session,
  reference: string,
  signal: AbortSignal,
): Promise<Manifest | undefined> {
  const headers = { accept: ACCEPTED.join(", ") };
  const request = {
    method: "GET",
    url: session.url(`manifests/${reference}`),
    headers,
    mayLack: true,
  } as const;
  const refuse = (problem: string): Error => damaged(session.address, `the manifest ${reference}`, problem);
  return session.persist(signal, () =>
    session.ask(request, signal, async (response) => {
      if (response.status === 404) return undefined;
      const bytes = await response.bytes(LARGEST_BYTES);
      if (!bytes) throw refuse("is too large");
      const digest = `sha256:${sha256(bytes)}`;
      const claims = [reference, String(response.message.headers["docker-content-digest"])];
      if (claims.some((claim) => claim.startsWith("sha256:") && claim !== digest))
        throw refuse("does not match its digest");
      return { digest, content: parseJson(bytes) };
    }),
  );
}

/** Resolves with its digest, by which alone it is known if it gets no tag. */
export async function putManifest(
  session: Session,
  tag: string | undefined,
  manifest: { mediaType: string },
  signal: AbortSignal,
): Promise<string> {
  const bytes = Buffer.from(JSON.stringify(manifest));
  const digest = `sha256:${sha256(bytes)}`;
  const headers = { "content-type": manifest.mediaType };
  const request = {
    method: "PUT",
    url: session.url(`manifests/${tag ?? digest}`),
    headers,
    body: bodyOf(bytes),
  } as const;
  await session.persist(signal, () => session.ask(request, signal, async () => {}));
  return digest;
}
