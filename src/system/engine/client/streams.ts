import { StringDecoder } from "node:string_decoder";

const FRAME_HEADER_BYTES = 8;
const STDERR = 2;

/** Splits a container's output into its two streams, at the reader's pace. */
export async function* frames(
  stream: AsyncIterable<Buffer>,
): AsyncGenerator<{ stderr: boolean; data: Buffer }> {
  let buffer: Buffer = Buffer.alloc(0);
  let stderr = false;
  let missing = 0;
  for await (const chunk of stream) {
    buffer = buffer.length > 0 ? Buffer.concat([buffer, chunk]) : chunk;
    while (buffer.length >= (missing > 0 ? 1 : FRAME_HEADER_BYTES)) {
      if (missing === 0) {
        stderr = buffer[0] === STDERR;
        missing = buffer.readUInt32BE(4);
        buffer = buffer.subarray(FRAME_HEADER_BYTES);
        continue;
      }
      const data = buffer.subarray(0, missing);
      buffer = buffer.subarray(data.length);
      missing -= data.length;
      yield { stderr, data };
    }
  }
}

/** One line of the answer to a build, pull or load. Those answer HTTP 200 even when they report an error. */
export interface Message {
  stream?: string;
  status?: string;
  id?: string;
  progressDetail?: { current?: number; total?: number };
  aux?: unknown;
  error?: string;
  errorDetail?: { message?: string };
}

export async function* messages(stream: NodeJS.ReadableStream): AsyncGenerator<Message> {
  const decoder = new StringDecoder();
  let rest = "";
  for await (const chunk of stream) {
    const lines = (rest + decoder.write(chunk)).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) if (line.trim()) yield parseMessage(line);
  }
  if (rest.trim()) yield parseMessage(rest);
}

export function errorOf(message: Message): string | undefined {
  return (message.errorDetail?.message ?? message.error)?.trim();
}

function parseMessage(line: string): Message {
  try {
    return JSON.parse(line) as Message;
  } catch {
    return { stream: `${line}\n` };
  }
}
