// The connections of a build, carried in one stream by dockerfiles/relay/Carrier.pm. That stream is not trusted.
// A frame is a letter, a connection's number and a length of four bytes each, and then that many bytes:
//   O opens a connection, D has its data, C closes it, and A says how many bytes have reached the client.
import { Duplex, type Writable } from "node:stream";

const HEADER_BYTES = 9;
const LARGEST_FRAME_BYTES = 1 << 16;
/** What may be on its way to one client. A client that does not read holds up no other. */
const WINDOW_BYTES = 1 << 20;
/** What one client may have sent that nobody has read yet. */
const MOST_UNREAD_BYTES = 1 << 20;
export const MOST_CONNECTIONS = 256;

/** The stream is not what the relay writes. */
export class RelayViolation extends Error {}

export class Multiplexer {
  readonly #output: Writable;
  readonly #accept: (connection: Duplex) => void;
  readonly #connections = new Map<number, Connection>();
  #rest: Buffer = Buffer.alloc(0);
  #lastId = 0;

  constructor(output: Writable, accept: (connection: Duplex) => void) {
    this.#output = output;
    this.#accept = accept;
  }

  /** Takes the relay's output, in pieces of any size. */
  push(chunk: Buffer): void {
    this.#rest = this.#rest.length > 0 ? Buffer.concat([this.#rest, chunk]) : chunk;
    while (this.#rest.length >= HEADER_BYTES) {
      const length = this.#rest.readUInt32BE(5);
      if (length > LARGEST_FRAME_BYTES) throw new RelayViolation(`a frame of ${length} bytes`);
      if (this.#rest.length < HEADER_BYTES + length) return;
      const frame = this.#rest.subarray(0, HEADER_BYTES + length);
      this.#rest = this.#rest.subarray(frame.length);
      this.#take(frame.toString("latin1", 0, 1), frame.readUInt32BE(1), frame.subarray(HEADER_BYTES));
    }
  }

  close(): void {
    for (const connection of this.#connections.values()) connection.destroy();
  }

  #take(type: string, id: number, data: Buffer): void {
    const connection = this.#connections.get(id);
    if (type === "O" && id > this.#lastId) this.#open(id);
    else if (type === "D") connection?.receive(data);
    else if (type === "C") connection?.destroy();
    else if (type === "A" && data.length === 4) connection?.acknowledge(data.readUInt32BE());
    else throw new RelayViolation("a frame of no known kind");
    if (this.#output.writableLength > 2 * MOST_CONNECTIONS * WINDOW_BYTES)
      throw new RelayViolation("a relay that does not read");
  }

  #open(id: number): void {
    this.#lastId = id;
    const connection = new Connection((type, data, done) => {
      const header = Buffer.alloc(HEADER_BYTES, type);
      header.writeUInt32BE(id, 1);
      header.writeUInt32BE(data.length, 5);
      this.#output.cork();
      this.#output.write(header);
      this.#output.write(data, () => done());
      this.#output.uncork();
    });
    connection.on("error", () => {}).on("close", () => this.#connections.delete(id));
    this.#connections.set(id, connection);
    if (this.#connections.size > MOST_CONNECTIONS) connection.destroy();
    else this.#accept(connection);
  }
}

type Send = (type: "D" | "C", data: Buffer, done: () => void) => void;

class Connection extends Duplex {
  readonly #send: Send;
  #unacknowledged = 0;
  #resume: (() => void) | undefined;

  constructor(send: Send) {
    super();
    this.#send = send;
  }

  receive(data: Buffer): void {
    if (this.readableLength > MOST_UNREAD_BYTES) this.destroy();
    else if (!this.destroyed) this.push(data);
  }

  acknowledge(bytes: number): void {
    this.#unacknowledged = Math.max(0, this.#unacknowledged - bytes);
    if (this.#unacknowledged >= WINDOW_BYTES) return;
    const resume = this.#resume;
    this.#resume = undefined;
    resume?.();
  }

  override _read(): void {}

  override _write(data: Buffer, _encoding: string, done: () => void): void {
    this.#unacknowledged += data.length;
    this.#send("D", data, () => {
      this.#resume = done;
      this.acknowledge(0);
    });
  }

  override _final(done: () => void): void {
    done();
    this.destroy();
  }

  /** The relay hands the client all that it has been sent before it closes. */
  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#send("C", Buffer.alloc(0), () => {});
    done(error);
  }
}
