import { createReadStream } from "node:fs";
import { rm } from "node:fs/promises";
import * as z from "zod/mini";
import { kindOf, parseJson } from "../../base/failure.js";
import { saveStream } from "../../base/files.js";
import { type CheckedFile, sha256 } from "../../base/hash.js";
import type { RegistryAddress } from "../../model/matrix.js";
import { TransientFault } from "../net/retry.js";
import { damaged, refused } from "./faults.js";
import { type RegistryOptions, Session } from "./session.js";
import { bodyOf, type Request, type Response } from "./transport.js";

const TITLE = "org.opencontainers.image.title";
const TYPE = "debfarm.type";
const IMAGE_CONFIG = "application/vnd.oci.image.config.v1+json";
const EMPTY_CONFIG = Buffer.from("{}");

export const OCI_MANIFEST = "application/vnd.oci.image.manifest.v1+json";
/** A registry hides or converts a manifest whose type is not listed, and engines push any of these. */
const ACCEPTED = [
  OCI_MANIFEST,
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.docker.distribution.manifest.v2+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
];
/** The size of manifest that the specification asks registries and clients to accept. */
const LARGEST_BYTES = 4 << 20;

export interface Blob {
  sha256: string;
  size: number;
}

export interface Manifest {
  /** The `sha256:…` of the bytes that were received. */
  digest: string;
  /** Undefined unless it is JSON. */
  content: unknown;
}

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
    return this.#upload({ sha256, size, open: () => createReadStream(file) }, signal);
  }

  async putBytes(bytes: Buffer, signal: AbortSignal): Promise<Blob> {
    const blob = { sha256: sha256(bytes), size: bytes.length };
    await this.#upload({ ...blob, open: () => [bytes] }, signal);
    return blob;
  }

  /** `file` exists afterwards only if its digest is right. */
  async getBlob(
    { sha256, size }: Blob,
    file: string,
    signal: AbortSignal,
    onBytes?: (received: number) => void,
  ): Promise<void> {
    const refuse = (problem: string): Error => damaged(this.address, `the blob sha256:${sha256}`, problem);
    const save = async ({ status, message, chunks }: Response): Promise<void> => {
      if (status === 404) throw refuse("is missing");
      const saved = await saveStream(chunks(), file, (received) => {
        if (received > size) throw refuse("does not match its digest: it is too large");
        onBytes?.(received);
      });
      // If the server states no length, a cut connection looks like the end of the body.
      const isDelimited = message.headers["content-length"] || message.headers["transfer-encoding"];
      if (saved.size < size && !isDelimited) throw new TransientFault("the connection was cut");
      if (saved.sha256 !== sha256) throw refuse("does not match its digest");
    };
    await this.#get(`blobs/sha256:${sha256}`, {}, signal, save).catch(async (error: unknown) => {
      await rm(file, { force: true });
      throw error;
    });
  }

  /** A URL to which another machine can PUT one blob, with `digest=…` added to the query. */
  async startUpload(signal: AbortSignal): Promise<{ url: string; authorization?: string }> {
    const url = await this.#session.retried(signal, () => this.#uploadUrl(signal));
    return { url: url.href, authorization: this.#session.authorizationFor(url) };
  }

  /** `reference` is a tag or a digest. */
  getManifest(reference: string, signal: AbortSignal): Promise<Manifest | undefined> {
    const refuse = (problem: string): Error => damaged(this.address, `the manifest ${reference}`, problem);
    return this.#get(`manifests/${reference}`, { accept: ACCEPTED.join(", ") }, signal, async (response) => {
      if (response.status === 404) return undefined;
      const bytes = await response.bytes(LARGEST_BYTES);
      if (!bytes) throw refuse("is too large");
      const digest = `sha256:${sha256(bytes)}`;
      const stated = [reference, String(response.message.headers["docker-content-digest"])];
      if (stated.some((each) => each.startsWith("sha256:") && each !== digest))
        throw refuse("does not match its digest");
      return { digest, content: parseJson(bytes) };
    });
  }

  /** The digest of a tag, if it exists. Unlike a GET, this does not count as a pull on Docker Hub. */
  async findManifest(tag: string, signal: AbortSignal): Promise<string | undefined> {
    const session = this.#session;
    const headers = { accept: ACCEPTED.join(", ") };
    const head = { method: "HEAD", url: session.url(`manifests/${tag}`), headers, allow404: true } as const;
    const stated = await session.retried(signal, () =>
      session.ask(head, signal, async ({ status, message }) =>
        status === 404 ? undefined : String(message.headers["docker-content-digest"]),
      ),
    );
    if (stated === undefined || /^sha256:[0-9a-f]{64}$/.test(stated)) return stated;
    return (await this.getManifest(tag, signal))?.digest;
  }

  /** Resolves with the manifest's digest, which is its only name if it gets no tag. */
  async putManifest(
    tag: string | undefined,
    manifest: { mediaType: string },
    signal: AbortSignal,
  ): Promise<string> {
    const bytes = Buffer.from(JSON.stringify(manifest));
    const digest = `sha256:${sha256(bytes)}`;
    const url = this.#session.url(`manifests/${tag ?? digest}`);
    const headers = { "content-type": manifest.mediaType };
    const request = { method: "PUT", url, headers, body: bodyOf(bytes) } as const;
    await this.#session.retried(signal, () => this.#session.ask(request, signal, async () => {}));
    return digest;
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
    return this.putManifest(tag, manifest, signal).catch((error: unknown) => {
      if (kindOf(error) !== "registry-refused") throw error;
      // GitLab takes only the types on its list. Earlier versions of debfarm read only the first form.
      const plain = {
        config: descriptor(IMAGE_CONFIG, config),
        annotations: { ...annotations, [TYPE]: type },
      };
      return this.putManifest(tag, { ...manifest, ...plain }, signal);
    });
  }

  /** Reads the manifest with this tag or digest. Its file names are untrusted: never use them as paths. */
  async getArtifact(
    reference: string,
    type: string,
    signal: AbortSignal,
  ): Promise<Artifact<Blob & { name: string }> | undefined> {
    const found = await this.getManifest(reference, signal);
    if (!found) return undefined;
    const manifest = artifactManifest.safeParse(found.content).data;
    if (!manifest || (manifest.annotations?.[TYPE] ?? manifest.config.mediaType) !== type)
      throw damaged(this.address, `the manifest ${reference}`, `is not one of ${type}`);
    const files = manifest.layers.map(({ digest, size, annotations }) => ({
      name: annotations?.[TITLE] ?? "",
      sha256: digest.slice("sha256:".length),
      size,
    }));
    delete manifest.annotations?.[TYPE];
    return { type, files, annotations: manifest.annotations };
  }

  /** Releases connections, so that the process can exit. */
  close(): void {
    this.#session.close();
  }

  #get<T>(
    path: string,
    headers: Request["headers"],
    signal: AbortSignal,
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    const request = { method: "GET", url: this.#session.url(path), headers, allow404: true } as const;
    return this.#session.retried(signal, () => this.#session.ask(request, signal, read));
  }

  /** Uploads with a POST and then a PUT, which every registry takes. The registry checks the digest. */
  #upload(body: NonNullable<Request["body"]> & Blob, signal: AbortSignal): Promise<void> {
    const session = this.#session;
    const digest = `sha256:${body.sha256}`;
    return session.retried(signal, async () => {
      const head = { method: "HEAD", url: session.url(`blobs/${digest}`), allow404: true } as const;
      if (await session.ask(head, signal, async ({ status }) => status !== 404)) return;
      const url = await this.#uploadUrl(signal);
      // searchParams would re-encode the registry's own parameters, which may be signed.
      url.search += `${url.search ? "&" : ""}digest=${encodeURIComponent(digest)}`;
      const headers = { "content-type": "application/octet-stream" };
      await session.ask({ method: "PUT", url, headers, body }, signal, async () => {});
    });
  }

  #uploadUrl(signal: AbortSignal): Promise<URL> {
    const request = { method: "POST", url: this.#session.url("blobs/uploads/") } as const;
    return this.#session.ask(request, signal, async ({ url, message: { headers } }) => {
      if (headers.location && URL.canParse(headers.location, url.href)) return new URL(headers.location, url);
      throw refused(this.address, "it named no place for an upload");
    });
  }
}

function descriptor(mediaType: string, { sha256, size }: Blob): object {
  return { mediaType, digest: `sha256:${sha256}`, size };
}
