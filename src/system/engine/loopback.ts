// An engine on a local socket may still have a network of its own: in a virtual machine, as Docker Desktop and Colima
// do, or in a namespace, as a rootless one does. A small container then carries ports of this machine's loopback there.

import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import type { Duplex } from "node:stream";
import { scriptText } from "../../base/scripts.js";
import { packTar } from "../../base/tar.js";
import { Multiplexer } from "../relay/multiplexer.js";
import { withContainer } from "./containers/lifecycle.js";
import type { Host } from "./host.js";
import type { ContainerSpec, Talk } from "./interface.js";

const SCRIPTS = ["forward.pl", "Carrier.pm"];

type Image = Pick<ContainerSpec, "image" | "arch">;

interface Forward {
  users: number;
  /** Resolves once the port answers there, or it is clear that this cannot or need not be done. */
  ready: Promise<void>;
  stop(): Promise<void>;
}

const forwardsOf = new WeakMap<Host, Map<number, Forward>>();

/** Keeps these ports in reach of the engine's own network while `work` lasts. The image has to have perl. */
export async function withForwardedPorts<T>(
  host: Host,
  image: Image,
  ports: number[],
  work: () => Promise<T>,
): Promise<T> {
  const forwards = forwardsOf.get(host) ?? new Map<number, Forward>();
  forwardsOf.set(host, forwards);
  const used = ports.map((port): [number, Forward] => {
    const forward = forwards.get(port) ?? startForward(host, image, port);
    forwards.set(port, forward);
    forward.users++;
    return [port, forward];
  });
  try {
    await Promise.all(used.map(([, { ready }]) => ready));
    return await work();
  } finally {
    const idle = used.filter(([port, forward]) => --forward.users === 0 && forwards.delete(port));
    await Promise.all(idle.map(([, forward]) => forward.stop()));
  }
}

/** A failure is not told here. The step that needs the port fails, and names it. */
function startForward(host: Host, { image, arch }: Image, port: number): Forward {
  const life = new AbortController();
  let announce = (): void => {};
  const ready = new Promise<void>((resolve) => {
    announce = resolve;
  });
  const talk: Talk = async (input, output) => {
    const multiplexer = new Multiplexer(input, (connection) => join(connection, port));
    try {
      for await (const { stderr, data } of output) {
        if (!stderr) multiplexer.push(data);
        else if (/^(shared|listening)$/m.test(String(data))) {
          host.sharesLoopback = String(data).includes("shared");
          announce();
        }
      }
    } catch {
      // The container has gone.
    }
    multiplexer.close();
    announce();
  };
  const run = async (): Promise<void> => {
    const probe = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
    void ready.then(() => probe.close());
    await once(probe, "listening");
    // An online container with proxies runs its command by exec, which leaves no room for a second one.
    const spec = { image, arch, command: ["sleep", "infinity"], online: true };
    await withContainer({ ...host, proxies: {} }, spec, life.signal, async (container) => {
      const entries = SCRIPTS.map((name) => ({
        name: `debfarm/${name}`,
        content: scriptText(`relay/${name}`),
      }));
      await container.put("/", await packTar(entries));
      const ports = [(probe.address() as AddressInfo).port, port].map(String);
      container.runBeside(["perl", "/debfarm/forward.pl", ...ports], talk);
      await container.run(() => {});
    });
  };
  const ended = run().then(announce, announce);
  return {
    users: 0,
    ready,
    stop(): Promise<void> {
      life.abort();
      return ended;
    },
  };
}

function join(connection: Duplex, port: number): void {
  const socket = connect(port, "127.0.0.1").on("error", () => connection.destroy());
  connection
    .on("close", () => socket.destroy())
    .pipe(socket)
    .pipe(connection);
}
