import { createReadStream } from "node:fs";
import * as z from "zod/mini";
import { sha256 } from "../../base/hash.js";
import type { CheckedFile } from "../../model/result.js";
import type { RegistryAddress } from "./address.js";
import { type Blob, getBlob, putBlob, startUpload } from "./blobs.js";
import { damaged } from "./faults.js";
import { getManifest, type Manifest, OCI_MANIFEST, putManifest } from "./manifests.js";
import { type RegistryOptions, Session } from "./session.js";

const TITLE = "org.opencontainers.image.title";
const EMPTY_CONFIG = Buffer.from("{}");

/** Files under one manifest. */
export interface Artifact<File> {
  /** A media type that names the format and its version: application/vnd.debfarm.NAME.v1+json */
  type: string;
  files: File[];
  annotations?: Record<string, string>;
}

const annotations = z.optional(z.record(z.string(), z.string()));
const artifactManifest = z.object({
  config: z.object({ mediaType: z.string() }),
  layers: z.array(
    z.object({
      digest: z.string().check(z.regex(/^sha256:[0-9a-f]{64}$/)),
      size: z.int().check(z.gte(0)),
      annotations,
    }),
  ),
  annotations,
});

/**
 * One repository of an OCI registry. Files are streamed, and all that comes is checked against its digest.
 * Failures are DebfarmErrors (see faults.ts); an aborted call throws its signal's reason.
 */
export class RegistryClient {
  readonly address: RegistryAddress;
  readonly #session: Session;

  constructor(address: RegistryAddress, options: RegistryOptions = {}) {
    this.address = address;
    this.#session = new Session(address, options);
  }

  /** Uploads a file, unless the registry has it. */
  putBlob({ file, sha256, size }: Blob & { file: string }, signal: AbortSignal): Promise<void> {
    return putBlob(this.#session, { sha256, size, open: () => createReadStream(file) }, signal);
  }

  async putBytes(bytes: Buffer, signal: AbortSignal): Promise<Blob> {
    const blob = { sha256: sha256(bytes), size: bytes.length };
    await putBlob(this.#session, { ...blob, open: () => [bytes] }, signal);
    return blob;
  }

  getBlob(
    blob: Blob,
    file: string,
    signal: AbortSignal,
    onBytes?: (received: number) => void,
  ): Promise<void> {
    return getBlob(this.#session, blob, file, signal, onBytes);
  }

  /** For somebody else to PUT one blob to, with `digest=…` added to the query. */
  async startUpload(signal: AbortSignal): Promise<{ url: string; authorization?: string }> {
    const url = await this.#session.persist(signal, () => startUpload(this.#session, signal));
    return { url: url.href, authorization: this.#session.authorizationFor(url) };
  }

  /** By tag or digest. */
  getManifest(reference: string, signal: AbortSignal): Promise<Manifest | undefined> {
    return getManifest(this.#session, reference, signal);
  }

  putManifest(
    tag: string | undefined,
    manifest: { mediaType: string },
    signal: AbortSignal,
  ): Promise<string> {
    return putManifest(this.#session, tag, manifest, signal);
  }

  /** Uploads the files and then their manifest, whose digest it resolves with. */
  async putArtifact(
    tag: string,
    { type, files, annotations }: Artifact<CheckedFile>,
    signal: AbortSignal,
  ): Promise<string> {
    const config = await this.putBytes(EMPTY_CONFIG, signal);
    for (const file of files) await this.putBlob(file, signal);
    const layers = files.map((file) => ({
      ...descriptor("application/octet-stream", file),
      annotations: { [TITLE]: file.name },
    }));
    // The type is the config's, not `artifactType`, which registries from before OCI 1.1 do not know.
    const manifest = {
      schemaVersion: 2,
      mediaType: OCI_MANIFEST,
      config: descriptor(type, config),
      layers,
      annotations,
    };
    return putManifest(this.#session, tag, manifest, signal);
  }

  /** Reads the manifest with this tag or digest. The files' names are the registry's word: never use them as paths. */
  async getArtifact(
    reference: string,
    type: string,
    signal: AbortSignal,
  ): Promise<Artifact<Blob & { name: string }> | undefined> {
    const found = await getManifest(this.#session, reference, signal);
    if (!found) return undefined;
    const manifest = artifactManifest.safeParse(found.content).data;
    if (manifest?.config.mediaType !== type)
      throw damaged(this.address, `the manifest ${reference}`, `is not one of ${type}`);
    const files = manifest.layers.map(({ digest, size, annotations }) => ({
      name: annotations?.[TITLE] ?? "",
      sha256: digest.slice("sha256:".length),
      size,
    }));
    return { type, files, annotations: manifest.annotations };
  }

  /** Releases connections, so that the process can exit. */
  close(): void {
    this.#session.close();
  }
}

function descriptor(mediaType: string, { sha256, size }: Blob): object {
  return { mediaType, digest: `sha256:${sha256}`, size };
}
