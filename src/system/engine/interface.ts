import type { Readable, Writable } from "node:stream";
import type { Reporter } from "../../base/reporter.js";
import type { Architecture } from "../../model/distros/release.js";
import type { Terminal } from "../../model/options.js";

export interface EngineFacts {
  /** For messages: unix:///var/run/docker.sock */
  endpoint: string;
  product: "docker" | "podman";
  version: string;
  /** Debian's name for the engine's architecture. */
  arch: string;
  cpus: number;
  memoryBytes: number;
}

export interface Image {
  id: string;
  /** name@sha256:… for a pulled image. */
  digest?: string;
  /** Stands for a pulled image's content where its id does not. */
  identity?: string;
  tags: string[];
  sizeBytes: number;
  /** Absent for an image that we did not make. */
  parent?: string;
}

export interface ImageBuild {
  /** A tar whose first entry is `Dockerfile`. Its FROM lines may name our images, by id or tag. */
  context: Readable;
  tag: string;
  arch: Architecture;
  /** Offline steps get no network. Online ones get the proxy settings, which reach no layer. */
  online: boolean;
  /** For online steps on an image of ours: that image, and texts that may name servers on this machine's loopback. */
  reaching?: { image: string; texts: string[] };
}

export interface ContainerSpec {
  image: string;
  arch: Architecture;
  /** Replaces the image's entrypoint and command. */
  command: string[];
  /** uid:gid. Any user but root also loses every capability and cannot gain privileges. */
  user?: string;
  env?: Record<string, string>;
  workdir?: string;
  /** Resolves to loopback inside. */
  hostname?: string;
  /** Online containers get the proxy settings too; the others have loopback alone. */
  online: boolean;
  /** For an online one: texts that may name servers on this machine's loopback, as its variables may. */
  reaches?: string[];
  /** Volume name by mount point. Volumes are made, with our label, on first use. */
  volumes?: Record<string, string>;
  /** Mount points of empty, executable, world-writable tmpfs. */
  tmpfs?: string[];
  sysctls?: Record<string, string>;
  memoryBytes?: number;
  processes?: number;
  /** Set for a container that `interact` will run. */
  interactive?: { tty: boolean };
}

export interface Exit {
  code: number;
  outOfMemory: boolean;
}

/** It must not reject. The output ends when the container does. */
export type Talk = (
  input: Writable,
  output: AsyncIterable<{ stderr: boolean; data: Buffer }>,
) => Promise<void>;

export interface Container {
  /** Unpacks a tar into a folder that exists. */
  put(folder: string, tar: Readable): Promise<void>;
  /** Starts it and waits for its end. Output is held back while the promise that `onOutput` returns is pending. */
  run(onOutput: (chunk: Buffer) => void | Promise<void>): Promise<Exit>;
  /** Has `run` or `interact` start a second command, as root, and hand its streams to `talk`. */
  runBeside(command: string[], talk: Talk): void;
  /** Like `run`, joined to the caller's terminal or pipes. */
  interact(terminal: Terminal): Promise<Exit>;
  /** A tar of a path, its entries starting with the path's last name; undefined if there is none. */
  get(path: string): Promise<Readable | undefined>;
  commit(tag: string): Promise<Image>;
}

export type Execution = "native" | "emulated" | "impossible";

/** Failures are DebfarmErrors; an aborted call throws its signal's reason. */
export interface Engine {
  readonly facts: EngineFacts;
  /** Finds out, by running a program, how this engine runs an architecture. Needs no network. */
  probe(arch: Architecture, signal: AbortSignal): Promise<Execution>;
  findImage(reference: string): Promise<Image | undefined>;
  /** Pulls one platform, checks that it is the one that came, and gives it `tag` too. */
  pull(
    reference: string,
    arch: Architecture,
    tag: string,
    reporter: Reporter,
    silenceMs?: number,
  ): Promise<Image>;
  /** Uploads an image as `reference`, a name that it does not keep here. Resolves with name@sha256:…. */
  push(image: string, reference: string, reporter: Reporter, silenceMs?: number): Promise<string>;
  /** The tar of `docker save`. For an id it holds no tags. */
  saveImage(reference: string, signal: AbortSignal): Promise<Readable>;
  /** As with `docker load`, tags that the tar holds are set too. */
  loadImage(tar: Readable, signal: AbortSignal): Promise<void>;
  tagImage(id: string, tag: string): Promise<void>;
  /** Never uses the engine's own layer cache. A failing step is kind `image-build`, with its last lines. */
  buildImage(build: ImageBuild, reporter: Reporter): Promise<Image>;
  /** The one way to have a container: it is removed when `use` settles, and killed when `signal` aborts. */
  withContainer<T>(
    spec: ContainerSpec,
    signal: AbortSignal,
    use: (container: Container) => Promise<T>,
  ): Promise<T>;
  /** The images tagged `debfarm/…`, and untagged ones that carry our label. */
  listImages(): Promise<Image[]>;
  /** Removes a tag or an id, never by force. False if it is in use. */
  removeImage(reference: string): Promise<boolean>;
  listVolumes(): Promise<{ name: string; sizeBytes: number }[]>;
  /** False if it is in use. */
  removeVolume(name: string): Promise<boolean>;
  /** Removes the containers of debfarm processes on this host that have died. Returns how many. */
  reap(): Promise<number>;
  /** Releases connections, so that the process can exit. */
  close(): void;
}
