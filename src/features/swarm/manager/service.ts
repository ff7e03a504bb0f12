// A job, as Swarm's API wants it.
import { IPV6_LOOPBACK, SHARED_MEMORY } from "../../../system/engine/containers/create.js";
import { OPEN_FILES } from "../../../system/engine/host.js";
import { OUR_LABELS, ownedLabels } from "../../../system/engine/labels.js";
import type { JobSpec } from "./interface.js";
import { constraintsOf } from "./interface.js";

const SECOND_NS = 1e9;

export interface ServiceParts {
  name: string;
  proxies: Record<string, string>;
  networkId?: string;
  secretId?: string;
}

/** Swarm refuses the `none` network. An internal overlay has no gateway, and the node has no address on it. */
export function isolatedNetwork(name: string): object {
  return { Name: name, Driver: "overlay", Internal: true, Labels: ownedLabels() };
}

export function serviceOf(spec: JobSpec, parts: ServiceParts): object {
  const { placement } = spec;
  const network = spec.network === "host" ? "host" : parts.networkId;
  return {
    Name: parts.name,
    Labels: ownedLabels(),
    // Not ReplicatedJob: Docker 20.10 leaves the container of a removed one running, and a failed one may run again.
    Mode: { Replicated: { Replicas: 1 } },
    // No virtual address, and so no load balancer on the job's network.
    EndpointSpec: { Mode: "dnsrr" },
    TaskTemplate: {
      ContainerSpec: containerOf(spec, parts),
      Networks: network ? [{ Target: network }] : [],
      Placement: { Constraints: constraintsOf(placement) },
      Resources: {
        Limits: { MemoryBytes: spec.memoryBytes, Pids: spec.processes },
        Reservations: { NanoCPUs: (placement.cpus ?? 0) * 1e9, MemoryBytes: placement.memoryBytes },
      },
      RestartPolicy: { Condition: "none" },
      // The node's own default may be one that cannot be read back, or that sends the log elsewhere.
      LogDriver: {
        Name: "json-file",
        Options: { "max-size": String(Math.max(spec.logBytes, 20e6)), "max-file": "2" },
      },
    },
  };
}

function containerOf(spec: JobSpec, { name, proxies, secretId }: ServiceParts): object {
  const env = { ...(spec.network === "default" && proxies), ...spec.env };
  const secretFile = { Name: "debfarm", UID: "0", GID: "0", Mode: 0o400 };
  return {
    Image: spec.image,
    Command: spec.command,
    User: spec.user ?? "0:0",
    Env: Object.entries(env).map(([key, value]) => `${key}=${withoutTemplates(value)}`),
    Dir: spec.workdir,
    Hostname: spec.hostname,
    Hosts: spec.hostname ? [`127.0.0.1 ${spec.hostname}`] : [],
    // Before Docker 26 the engine's resolver passes queries on to the node's, even from an internal network.
    DNSConfig: spec.network === "isolated" ? { Nameservers: ["127.0.0.1"], Search: ["."] } : undefined,
    Labels: OUR_LABELS,
    Init: true,
    Healthcheck: { Test: ["NONE"] },
    StopGracePeriod: SECOND_NS,
    CapabilityDrop: ["ALL"],
    CapabilityAdd: spec.capabilities,
    // Older engines ignore this setting.
    Privileges: { NoNewPrivileges: true },
    Ulimits: [OPEN_FILES],
    Sysctls: { ...(spec.ipv6 && IPV6_LOOPBACK), ...spec.sysctls },
    Mounts: mountsOf(spec),
    Secrets: secretId ? [{ SecretID: secretId, SecretName: name, File: secretFile }] : [],
  };
}

/** Swarm takes the value of a variable for a Go template. */
function withoutTemplates(value: string): string {
  return value.replace(/\{+/g, (braces) => (braces.length > 1 ? `{{"${braces}"}}` : braces));
}

function mountsOf({ volumes = {}, ownVolume, tmpfs = [] }: JobSpec): object[] {
  const volume = (target: string, source?: string, options?: object): object => ({
    Type: "volume",
    Source: source,
    Target: target,
    VolumeOptions: { Labels: OUR_LABELS, ...options },
  });
  // A mount of type tmpfs would be noexec.
  const inMemory = { Name: "local", Options: { type: "tmpfs", device: "tmpfs", o: "mode=1777" } };
  return [
    ...Object.entries(volumes).map(([target, name]) => volume(target, name)),
    ...(ownVolume ? [volume(ownVolume)] : []),
    ...[SHARED_MEMORY, ...tmpfs].map((target) =>
      volume(target, undefined, { NoCopy: true, DriverConfig: inMemory }),
    ),
  ];
}
