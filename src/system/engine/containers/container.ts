import { type Duplex, PassThrough, type Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import type { Terminal } from "../../../model/options.js";
import { EngineRefusal, tolerate } from "../client/errors.js";
import { frames } from "../client/streams.js";
import type { Host } from "../host.js";
import { requireImage, splitTag } from "../images/store.js";
import type { Container, ContainerSpec, Exit, Image, Talk } from "../interface.js";
import { OWNER_HOST, OWNER_PROCESS } from "../labels.js";
import { environmentOf, runsByExec } from "./create.js";
import { joinTerminal } from "./terminal.js";

/** If Podman has not unmounted a container by then, it is not going to, and so cannot disturb a copy. */
const UNMOUNT_TIMEOUT_MS = 30_000;

export class EngineContainer implements Container {
  readonly #host: Host;
  readonly #spec: ContainerSpec;
  readonly #container: Docker.Container;
  readonly #signal: AbortSignal;
  #beside: { command: string[]; talk: Talk } | undefined;

  constructor(host: Host, spec: ContainerSpec, id: string, signal: AbortSignal) {
    this.#host = host;
    this.#spec = spec;
    this.#container = host.client.docker.getContainer(id);
    this.#signal = signal;
  }

  async put(folder: string, tar: Readable): Promise<void> {
    // Podman would give every file to the container's user, where Docker keeps the tar's owners.
    const options = { path: folder, copyUIDGID: false };
    await this.#host.client.upload(
      `copy files to ${folder} in a container`,
      this.#signal,
      tar,
      (abortSignal) => this.#container.putArchive(tar, { ...options, abortSignal }),
    );
  }

  async run(onOutput: (chunk: Buffer) => void | Promise<void>): Promise<Exit> {
    // The caller's own failure, such as a full disk for the log, must not be blamed on the engine.
    const callerFailed = new AbortController();
    const read = async (stream: Duplex): Promise<void> => {
      for await (const { data } of frames(stream)) {
        try {
          await onOutput(data);
        } catch (error) {
          callerFailed.abort(error);
          throw error;
        }
      }
    };
    try {
      return await this.#exit(
        await (runsByExec(this.#host, this.#spec) ? this.#exec(read) : this.#start(read)),
      );
    } catch (error) {
      throw callerFailed.signal.aborted ? callerFailed.signal.reason : error;
    }
  }

  runBeside(command: string[], talk: Talk): void {
    this.#beside = { command, talk };
  }

  async interact(terminal: Terminal): Promise<Exit> {
    const resize = (h: number, w: number): void => {
      // Resizing fails only when the program has just ended.
      this.#container.resize({ h, w }).catch(() => {});
    };
    const tty = this.#spec.interactive?.tty ?? false;
    return this.#exit(
      await this.#start((stream) => joinTerminal(stream, terminal, tty ? resize : undefined)),
    );
  }

  async get(path: string): Promise<Readable | undefined> {
    const action = `copy ${path} from a container`;
    const response = await this.#call(action, (abortSignal) =>
      this.#container.getArchive({ path, abortSignal }),
    ).catch(tolerate(404));
    if (!response) return undefined;

    const source = response as Readable;
    // An error must not crash a caller that has stopped reading; one that reads still gets it.
    const tar = new PassThrough().on("error", () => {}).on("close", () => source.destroy());
    const copy = (): Promise<void> =>
      new Promise((resolve, reject) => source.on("error", reject).on("close", resolve).pipe(tar));
    this.#host.client.follow(action, this.#signal, copy).catch((error: Error) => tar.destroy(error));
    return tar;
  }

  async commit(tag: string): Promise<Image> {
    // The image would inherit the owner, and pass it on to containers that are not this process's.
    const _body = { Labels: { [OWNER_HOST]: "", [OWNER_PROCESS]: "" } };
    const _query = { container: this.#container.id, ...splitTag(tag) };
    await this.#call("save a container as an image", (abortSignal) =>
      this.#container.commit({ _query, _body, abortSignal }),
    );
    return requireImage(this.#host, tag);
  }

  /** Attaches before it starts, so that no output is lost. Resolves with the exit code. */
  #start(read: (stream: Duplex) => Promise<void>): Promise<number> {
    const path = `/containers/${this.#container.id}/attach`;
    const query = { stream: true, stdout: true, stderr: true, stdin: Boolean(this.#spec.interactive) };
    return this.#call("run a container", async (abortSignal) => {
      const stream = await this.#host.client.hijack(path, { query }, abortSignal);
      let beside: Duplex | undefined;
      try {
        await this.#container.start({ abortSignal });
        beside = await this.#startBeside(abortSignal);
        await read(stream);
        const { StatusCode, Error: fault } = await this.#container.wait({ abortSignal });
        // This error comes with HTTP 200, and the exit status then means nothing.
        if (fault?.Message)
          throw new EngineRefusal(this.#host.facts.endpoint, "wait for a container", 500, fault.Message);
        return StatusCode;
      } finally {
        stream.destroy();
        beside?.destroy();
      }
    });
  }

  async #startBeside(abortSignal: AbortSignal): Promise<Duplex | undefined> {
    if (!this.#beside) return undefined;
    const { command: Cmd, talk } = this.#beside;
    const streams = { AttachStdin: true, AttachStdout: true, AttachStderr: true };
    const { id } = await this.#container.exec({ Cmd, User: "0:0", WorkingDir: "/", ...streams, abortSignal });
    const stream = await this.#host.client.hijack(`/exec/${id}/start`, { body: { Tty: false } }, abortSignal);
    // A write fails once the container has ended, and that is reported by its exit.
    void talk(
      stream.on("error", () => {}),
      frames(stream),
    );
    return stream;
  }

  #exec(read: (stream: Duplex) => Promise<void>): Promise<number> {
    const Env = environmentOf(this.#host, this.#spec, true);
    return this.#call("run a container", async (abortSignal) => {
      await this.#container.start({ abortSignal });
      const exec = await this.#container.exec({
        Cmd: this.#spec.command,
        Env,
        AttachStdout: true,
        AttachStderr: true,
      });
      await read(
        await this.#host.client.hijack(`/exec/${exec.id}/start`, { body: { Tty: false } }, abortSignal),
      );
      let state = await exec.inspect({ abortSignal });
      while (state.Running) {
        await sleep(50);
        state = await exec.inspect({ abortSignal });
      }
      await this.#container.stop({ t: 0, abortSignal });
      return state.ExitCode ?? 1;
    });
  }

  async #exit(code: number): Promise<Exit> {
    if (this.#host.facts.product === "podman") await this.#awaitUnmount();
    if (code === 0) return { code, outOfMemory: false };
    const { State } = await this.#call("inspect a container", (abortSignal) =>
      this.#container.inspect({ abortSignal }),
    );
    return { code, outOfMemory: State.OOMKilled };
  }

  /**
   * Podman reports a container's exit before another process has unmounted its files. A copy that starts
   * in between loses them midway, and ends as if it were complete.
   */
  #awaitUnmount(): Promise<void> {
    // Only Podman's own API tells `stopped` from `exited`, which is the state after the unmount.
    const path = `/libpod/containers/${this.#container.id}/json`;
    return this.#call("wait for a container", async (signal) => {
      const deadline = Date.now() + UNMOUNT_TIMEOUT_MS;
      for (;;) {
        const { State } = await this.#host.client.dial<{ State: { Status: string } }>(path, signal);
        if (State.Status !== "stopped" || Date.now() >= deadline) return;
        await sleep(25, undefined, { signal });
      }
    });
  }

  #call<T>(action: string, work: (abortSignal: AbortSignal) => Promise<T>): Promise<T> {
    return this.#host.client.call(action, this.#signal, work);
  }
}
