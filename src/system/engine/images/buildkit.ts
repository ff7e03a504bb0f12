import type { Message } from "../client/streams.js";

const LENGTH_DELIMITED = 2;
// Field numbers of StatusResponse, Vertex and VertexLog in BuildKit's control.proto.
const STATUS = { vertexes: 1, logs: 3 };
const VERTEX = { name: 3, started: 5, completed: 6 };
const LOG = { data: 4 };

/** The steps' names and output in one of BuildKit's messages. dockerode's own decoder leaves the output in base64. */
export function buildkitOutput({ id, aux }: Message): string {
  if (id !== "moby.buildkit.trace" || typeof aux !== "string") return "";
  let output = "";
  for (const [field, value] of fields(Buffer.from(aux, "base64"))) {
    const parts = new Map(fields(value));
    if (field === STATUS.logs) output += parts.get(LOG.data)?.toString() ?? "";
    if (field === STATUS.vertexes && parts.has(VERTEX.started) && !parts.has(VERTEX.completed)) {
      output += `${parts.get(VERTEX.name) ?? ""}\n`;
    }
  }
  return output;
}

/** The strings and nested messages of a protocol buffer whose other fields are all integers. */
function* fields(message: Buffer): Generator<[number, Buffer]> {
  let offset = 0;
  const integer = (): number => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = message[offset++] ?? 0;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  };
  while (offset < message.length) {
    const key = integer();
    const value = integer();
    if ((key & 7) !== LENGTH_DELIMITED) continue;
    yield [key >> 3, message.subarray(offset, offset + value)];
    offset += value;
  }
}
