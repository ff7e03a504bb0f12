// The relay's stream comes from an untrusted build.
import { once } from "node:events";
import { PassThrough, Writable } from "node:stream";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { newAuthority } from "../../../src/system/relay/authority.js";
import { MOST_CONNECTIONS, Multiplexer, RelayViolation } from "../../../src/system/relay/multiplexer.js";
import { relayServer } from "../../../src/system/relay/server.js";

const SEED = 20_260_101;
const discard = () => new Writable({ write: (_chunk, _encoding, done) => done() });

function frame(type: string, id: number, data: Uint8Array | string = ""): Buffer {
  const header = Buffer.alloc(9, type);
  header.writeUInt32BE(id, 1);
  header.writeUInt32BE(Buffer.byteLength(data), 5);
  return Buffer.concat([header, Buffer.from(data)]);
}

function feed(connections: Multiplexer, bytes: Buffer, sizes: number[]): void {
  for (let start = 0, turn = 0; start < bytes.length; turn++) {
    const end = start + sizes[turn % sizes.length];
    connections.push(bytes.subarray(start, end));
    start = end;
  }
}

const sizes = fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1 });

test("each connection gets its own bytes, however the stream is cut up", () => {
  const writes = fc.array(fc.tuple(fc.integer({ min: 0, max: 2 }), fc.uint8Array({ maxLength: 80 })));
  const property = fc.property(writes, sizes, (all, cuts) => {
    const opened = [];
    const frames = [1, 2, 3]
      .map((id) => frame("O", id))
      .concat(all.map(([index, data]) => frame("D", index + 1, data)));
    feed(new Multiplexer(discard(), (connection) => opened.push(connection)), Buffer.concat(frames), cuts);
    expect(opened.map((connection) => connection.read() ?? Buffer.alloc(0))).toEqual(
      [0, 1, 2].map((index) => Buffer.concat(all.flatMap(([to, data]) => (to === index ? [data] : [])))),
    );
  });
  fc.assert(property, { seed: SEED, numRuns: 500 });
});

test("any stream is either served or refused as a violation, and the server only ever hears plain URLs", async () => {
  const urls: string[] = [];
  const accept = relayServer(await newAuthority(), (url, _request, response) => {
    urls.push(url);
    response.end();
  });
  const word = fc.oneof(
    fc.string({ unit: "binary", maxLength: 8 }),
    fc.constantFrom("a.example", "a.example:443", "[::1]:80", "a@b", "", ":99999"),
  );
  const request = fc
    .tuple(fc.constantFrom("GET /", "GET http://", "CONNECT ", "POST /", "GET *"), word, word)
    .map(([start, target, host]) => `${start}${target} HTTP/1.1\r\nHost: ${host}\r\n\r\n`);
  const data = fc.oneof(
    request,
    request,
    fc.uint8Array({ maxLength: 40 }),
    fc.uint8Array().map((bytes) => Uint8Array.of(0x16, 3, 1, ...bytes)),
  );
  const id = fc.integer({ min: 1, max: 3 });
  const piece = fc.oneof(
    { weight: 12, arbitrary: fc.tuple(id, data).map(([to, bytes]) => frame("D", to, bytes)) },
    {
      weight: 2,
      arbitrary: fc
        .tuple(fc.constantFrom(..."OCAX"), id, fc.uint8Array({ maxLength: 5 }))
        .map((parts) => frame(...parts)),
    },
    { weight: 1, arbitrary: fc.uint8Array({ maxLength: 20 }).map((bytes) => Buffer.from(bytes)) },
  );
  let violations = 0;
  const property = fc.asyncProperty(fc.array(piece), sizes, async (pieces, cuts) => {
    const connections = new Multiplexer(discard(), accept);
    try {
      for (const bytes of [frame("O", 1), frame("O", 2), ...pieces]) {
        feed(connections, bytes, cuts);
        await setImmediate();
      }
    } catch (error) {
      expect(error).toBeInstanceOf(RelayViolation);
      violations++;
    }
    connections.close();
  });
  await fc.assert(property, { seed: SEED, numRuns: 2000 });
  expect([violations > 0, urls.length > 0]).toEqual([true, true]);
  expect(urls.filter((url) => !/^https?:\/\/[^/@]+\/[!-~]*$/.test(url) || !URL.canParse(url))).toEqual([]);
});

test("a frame that claims to be huge is refused before it is read", () => {
  const header = frame("D", 1);
  header.writeUInt32BE(2 ** 31, 5);
  expect(() => new Multiplexer(discard(), () => {}).push(header)).toThrow(RelayViolation);
});

test("too many connections, and one that floods, are closed", () => {
  const opened = [];
  const connections = new Multiplexer(discard(), (connection) => opened.push(connection));
  for (let id = 1; id <= MOST_CONNECTIONS + 10; id++) connections.push(frame("O", id));
  expect(opened).toHaveLength(MOST_CONNECTIONS);
  for (let count = 0; count < 20; count++) connections.push(frame("D", 1, Buffer.alloc(1 << 16)));
  expect([opened[0].destroyed, opened[1].destroyed]).toEqual([true, false]);
});

test("a client that does not read is sent no more until it does", async () => {
  const output = new PassThrough().resume();
  const opened = [];
  const connections = new Multiplexer(output, (connection) => opened.push(connection));
  connections.push(frame("O", 1));
  opened[0].write(Buffer.alloc(4 << 20));
  const drained = once(opened[0], "drain").then(() => "drained");
  expect(await Promise.race([drained, sleep(50, "held")])).toBe("held");
  connections.push(frame("A", 1, Buffer.of(0, 64, 0, 0)));
  expect(await drained).toBe("drained");
});
