import { once } from "node:events";
import { chmod } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { Transform } from "node:stream";
import { onCleanup, tempFolder } from "./cleanup.js";

/** An address of the shared engine that any user may use. `edit` sees its answers, and has to keep their length. */
export async function engineFront(edit = (answer: string) => answer): Promise<string> {
  const folder = tempFolder();
  await chmod(folder, 0o755);
  const server = createServer({ allowHalfOpen: true }, (client) => {
    const engine = connect({ path: process.env.DOCKER_HOST.replace("unix://", ""), allowHalfOpen: true });
    const editing = new Transform({
      transform: (chunk, _, done) => done(null, Buffer.from(edit(chunk.toString("latin1")), "latin1")),
    });
    engine.on("error", () => client.destroy());
    client.on("error", () => engine.destroy()).on("close", () => engine.destroy());
    client.pipe(engine).pipe(editing).pipe(client);
  });
  const path = join(folder, "engine.sock");
  await once(server.listen({ path, readableAll: true, writableAll: true }), "listening");
  onCleanup(() => void server.close());
  return `unix://${path}`;
}
