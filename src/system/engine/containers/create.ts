import type Docker from "dockerode";
import { EngineRefusal } from "../client/errors.js";
import type { Host } from "../host.js";
import { ulimitsOf } from "../host.js";
import { isOurImage } from "../images/store.js";
import type { ContainerSpec } from "../interface.js";
import { ownedLabels } from "../labels.js";
import { createVolume } from "../volumes.js";

/**
 * A commit copies the container's variables into the image, where no later setting removes them.
 * So a container that needs proxies only idles, and its command runs beside that with the variables.
 */
export function runsByExec(host: Host, spec: ContainerSpec): boolean {
  return spec.online && !spec.interactive && Object.keys(host.proxies).length > 0;
}

export function environmentOf(host: Host, spec: ContainerSpec, proxies: boolean): string[] {
  // Podman hands its own proxy variables to every container that does not set them.
  const blanks = host.facts.product === "podman" ? Object.keys(host.proxies).map((name) => [name, ""]) : [];
  const variables = { ...(proxies ? host.proxies : Object.fromEntries(blanks)), ...spec.env };
  return Object.entries(variables).map(([name, value]) => `${name}=${value}`);
}

/** Engines give 64 MiB there, where no program may run. A build machine has an ordinary tmpfs. */
export const SHARED_MEMORY = "/dev/shm";

/** Before version 26, Docker takes ::1 away from loopback. A kernel without IPv6 refuses this setting by name. */
export const IPV6_LOOPBACK = { "net.ipv6.conf.lo.disable_ipv6": "0" };
export const LACKS_IPV6 = /\blo[./]disable_ipv6/;

/** Takes no signal: a request that was given up could still make a container, and nobody would know its id. */
export async function createContainer(host: Host, spec: ContainerSpec, init: boolean): Promise<string> {
  const { client } = host;
  await Promise.all(Object.values(spec.volumes ?? {}).map((name) => createVolume(host, name)));
  // Only containerd's store holds several platforms under one name, and never for an image of ours.
  const _query = host.containerdStore && !isOurImage(spec.image) ? { platform: spec.arch.platform } : {};
  // Without `_body`, dockerode repeats every setting in the URL.
  const options = { _query, _body: settings(host, spec, init) } as Docker.ContainerCreateOptions;
  try {
    return (await client.call("create a container", undefined, () => client.docker.createContainer(options)))
      .id;
  } catch (error) {
    // Podman's init program is an optional package.
    if (!(init && error instanceof EngineRefusal && /catatonit|init binary/.test(error.reason))) throw error;
    return createContainer(host, spec, false);
  }
}

function settings(host: Host, spec: ContainerSpec, init: boolean): Docker.ContainerCreateOptions {
  const user = spec.user ?? "0:0";
  const idles = runsByExec(host, spec);
  const interactive = Boolean(spec.interactive);
  const network = spec.online ? host.onlineNetwork : "none";
  const tmpfs = [SHARED_MEMORY, ...(spec.tmpfs ?? [])];
  return {
    Image: spec.image,
    Entrypoint: [""],
    Cmd: idles ? ["sleep", "infinity"] : spec.command,
    User: user,
    Env: environmentOf(host, spec, spec.online && !idles),
    WorkingDir: spec.workdir,
    Hostname: spec.hostname,
    Labels: ownedLabels(),
    Healthcheck: { Test: ["NONE"] },
    Tty: spec.interactive?.tty ?? false,
    OpenStdin: interactive,
    StdinOnce: interactive,
    AttachStdin: interactive,
    AttachStdout: true,
    AttachStderr: true,
    HostConfig: {
      NetworkMode: network,
      Sysctls: { ...(network !== "host" && host.needsIpv6Setting && IPV6_LOOPBACK), ...spec.sysctls },
      ExtraHosts: spec.hostname ? [`${spec.hostname}:127.0.0.1`] : [],
      Init: init,
      LogConfig: { Type: "none", Config: {} },
      Ulimits: ulimitsOf(host),
      Binds: Object.entries(spec.volumes ?? {}).map(([path, name]) => `${name}:${path}`),
      Tmpfs: Object.fromEntries(tmpfs.map((path) => [path, "rw,exec,mode=1777"])),
      Memory: spec.memoryBytes,
      MemorySwap: spec.memoryBytes,
      PidsLimit: spec.processes,
      ...(/^(0|root)(:|$)/.test(user) ? {} : { CapDrop: ["ALL"], SecurityOpt: ["no-new-privileges"] }),
    },
  };
}
