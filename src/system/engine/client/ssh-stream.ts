import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import type { Endpoint } from "../discovery/endpoint.js";

type Callback = (error?: Error | null) => void;

/** This is more than a pipe holds. ssh reads none of its input until it has logged in. */
const PIPE_BYTES = 1 << 20;
const LONGEST_LOGIN_MS = 60_000;

/** A connection through the user's own ssh command, so that its configuration and host key checks apply. */
export class SshStream extends Duplex {
  readonly #ssh: ChildProcessWithoutNullStreams;
  readonly #started = performance.now();
  #hasAnswered = false;
  #sent = 0;

  constructor({ host, user, port, socket }: Endpoint & { kind: "ssh" }, env: NodeJS.ProcessEnv) {
    super({ allowHalfOpen: false });
    const options = [
      "-T",
      "-o",
      "ConnectTimeout=30",
      ...(user ? ["-l", user] : []),
      ...(port ? ["-p", port] : []),
    ];
    const remote = ["docker", ...(socket ? ["--host", `unix://${socket}`] : []), "system", "dial-stdio"];
    // ssh is detached, so that Ctrl-C does not end the connection that is needed to remove containers.
    this.#ssh = spawn("ssh", [...options, "--", host, ...remote], { env, detached: true });

    let complaint = "";
    this.#ssh.stderr.on("data", (chunk: Buffer) => {
      complaint = (complaint + chunk.toString()).slice(-2000);
    });
    this.#ssh.stdout.on("data", (chunk: Buffer) => {
      this.#hasAnswered = true;
      if (!this.push(chunk)) this.#ssh.stdout.pause();
    });
    // A failed write means that ssh has ended, and `close` then has the reason.
    this.#ssh.stdin.on("error", () => {});
    this.#ssh.on("error", (error) => this.destroy(sshError(`cannot run ssh: ${error.message}`)));
    this.#ssh.on("close", (code) => {
      if (code === 0) this.push(null);
      else this.destroy(sshError(complaint.trim().replace(/\s*\n\s*/g, " ") || "ssh ended"));
    });
  }

  /** ssh does not say when it has logged in, so this is true until an answer, input or time shows it. */
  get mayBeLoggingIn(): boolean {
    return (
      !this.#hasAnswered && this.#sent < PIPE_BYTES && performance.now() - this.#started < LONGEST_LOGIN_MS
    );
  }

  override _read(): void {
    this.#ssh.stdout.resume();
  }

  override _write(chunk: Buffer, _encoding: string, done: Callback): void {
    this.#ssh.stdin.write(chunk, () => {
      this.#sent += chunk.length;
      done();
    });
  }

  override _final(done: Callback): void {
    this.#ssh.stdin.end();
    done();
  }

  override _destroy(error: Error | null, done: Callback): void {
    this.#ssh.kill();
    done(error);
  }

  // The rest is what http.Agent asks of a socket that it keeps for later.
  ref(): void {
    for (const handle of this.#handles()) handle.ref();
  }

  unref(): void {
    for (const handle of this.#handles()) handle.unref();
  }

  setKeepAlive(): void {}

  setTimeout(): void {}

  #handles(): Pick<Socket | ChildProcessWithoutNullStreams, "ref" | "unref">[] {
    return [this.#ssh, ...([this.#ssh.stdin, this.#ssh.stdout, this.#ssh.stderr] as Socket[])];
  }
}

function sshError(message: string): Error {
  return Object.assign(new Error(message), { code: "ESSH" });
}
