// Engines that a test starts for itself, as root. Each has a network namespace with nothing in it, so no
// builder can ask a registry for a name that it does not know. debfarm's own builds need no more.
import { existsSync, readFileSync } from "node:fs";
import { mkdir, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { onCleanup, tempFolder } from "./cleanup.js";
import { build } from "./debfarm.js";
import { KEYRING, sourcesList } from "./debian-archive.js";
import { imageTags } from "./docker.js";
import { attempt, exec, type Started, start, until } from "./process.js";
import { makeProject, writeFiles } from "./project.js";
import { requireRoot } from "./root.js";

export interface OwnEngine {
  address: string;
  /** The daemon. */
  daemon: Started;
  /** Starts it again, with its images, once it has ended. */
  restart(): Promise<void>;
}

/** Where `startRegistryBeside` listens, in an engine's own network. */
export const REGISTRY = "127.0.0.1:5000";

export interface DockerOptions {
  /** Has dockerd and containerd first. */
  path?: string;
  /** Its daemon.json. */
  config?: object;
}

export async function startDocker({
  path = process.env.PATH,
  config = {},
}: DockerOptions = {}): Promise<OwnEngine> {
  const folder = tempFolder();
  await writeFiles(folder, { "daemon.json": JSON.stringify(config) });
  const namespace = folder.replace(/\W/g, "");
  return startEngine(folder, { PATH: path }, (address) => [
    ...["dockerd", `--host=${address}`, `--config-file=${folder}/daemon.json`, `--pidfile=${folder}/pid`],
    ...[`--data-root=${folder}/data`, `--exec-root=${folder}/exec`],
    ...[`--containerd-namespace=${namespace}`, `--containerd-plugins-namespace=${namespace}-plugins`],
    ...["--bridge=none", "--iptables=false", "--ip6tables=false", "--ip-forward=false", "--ip-masq=false"],
  ]);
}

export interface PodmanOptions {
  /** Where conda-forge's Podman is installed. */
  prefix?: string;
  /** The id of an ordinary user to run it as. */
  user?: number;
}

export async function startPodman({ prefix, user }: PodmanOptions = {}): Promise<OwnEngine> {
  const folder = tempFolder();
  const helpers =
    prefix && JSON.stringify(["bin", "lib/podman", "libexec/podman"].map((path) => join(prefix, path)));
  await writeFiles(folder, {
    "registries.conf": `[[registry]]\nlocation = "docker.io"\nblocked = true\n[[registry]]\nlocation = "${REGISTRY}"\ninsecure = true\n`,
    "containers.conf": `[engine]\nhelper_binaries_dir = ${helpers}\ncgroup_manager = "cgroupfs"\nevents_logger = "file"\n`,
    // Only this engine sees these ranges of ids.
    subids: `${user}:700000:65536\n`,
  });
  const env = {
    CONTAINERS_REGISTRIES_CONF: join(folder, "registries.conf"),
    ...(prefix && {
      PATH: `${process.env.PATH}:${prefix}/bin`,
      CONTAINERS_CONF: join(folder, "containers.conf"),
    }),
    ...(user && { HOME: folder, XDG_RUNTIME_DIR: folder, USER: undefined }),
  };
  // Podman 5 pulls by the system's registries.conf alone, so it gets its own view of these files.
  const mounts = [
    "mount --bind registries.conf /etc/containers/registries.conf",
    ...(user ? ["mount --bind subids /etc/subuid", "mount --bind subids /etc/subgid"] : []),
  ];
  const wrapper = [
    ...["unshare", "--mount", "sh", "-ec", `${mounts.join("; ")}; exec "$@"`, "sh"],
    ...(user ? ["setpriv", `--reuid=${user}`, `--regid=${user}`, "--clear-groups"] : []),
  ];
  if (user) await exec("chown", ["-R", `${user}:${user}`, folder]);
  return startEngine(folder, env, (address) => [
    ...(prefix ? wrapper : []),
    ...[
      prefix ? `${prefix}/bin/podman` : "podman",
      `--root=${folder}/data`,
      `--runroot=${folder}/run`,
      `--tmpdir=${folder}/tmp`,
    ],
    // crun, the default, refuses a machine with both versions of cgroups.
    ...["--runtime=runc", "system", "service", "--time=0", address],
  ]);
}

/** A registry in the engine's own network. Its output is its access log. */
export async function startRegistryBeside({ daemon }: OwnEngine, storage = tempFolder()): Promise<Started> {
  const inside = ["--net", `--target=${daemon.child.pid}`];
  const folder = tempFolder();
  const config = {
    version: "0.1",
    storage: { filesystem: { rootdirectory: storage } },
    http: { addr: REGISTRY },
  };
  await writeFiles(folder, { "config.yml": JSON.stringify(config) });
  await exec("nsenter", [...inside, "ip", "link", "set", "lo", "up"]);
  const registry = start("nsenter", [...inside, "docker-registry", "serve", join(folder, "config.yml")]);
  await registry.waitFor(/listening on/);
  return registry;
}

/** Copies trixie's toolchain from the shared engine, which saves a minute. The engine makes the images above it. */
export async function seed({ address }: OwnEngine): Promise<void> {
  const tags = () => imageTags("debfarm/toolchain:debian-trixie-amd64-*");
  if ((await tags()).length === 0) await build(await makeProject());
  await exec("sh", ["-c", 'docker save "$@" | docker --host "$0" load', address, ...(await tags())]);
}

/** Downloads and unpacks a later release's Docker, but for runc, which does not start on bookworm. Returns a PATH that has it first. */
export async function unpackDocker(codename: "trixie" | "forky"): Promise<string> {
  const folder = tempFolder();
  const [release] = sourcesList(`debian/${codename}/amd64`);
  await writeFiles(folder, {
    "sources.list": `${release.replace("deb ", `deb [signed-by=${KEYRING}] `)}\n`,
    status: "",
  });
  await mkdir(join(folder, "lists/partial"), { recursive: true });
  const options = [
    ...[`Dir::Etc::SourceList=${folder}/sources.list`, "Dir::Etc::SourceParts=-", `Dir::Cache=${folder}`],
    ...[
      `Dir::State::Lists=${folder}/lists`,
      `Dir::State::status=${folder}/status`,
      "Acquire::Languages=none",
      // A mirror may have stopped following a release that is in the making.
      "Acquire::Check-Valid-Until=false",
    ],
  ].flatMap((option) => ["-o", option]);
  await exec("apt-get", [...options, "update", "--error-on=any"]);
  await exec("apt-get", [...options, "download", "docker.io", "containerd"], { cwd: folder });
  for (const deb of (await readdir(folder)).filter((name) => name.endsWith(".deb")))
    await exec("dpkg-deb", ["--extract", deb, "root"], { cwd: folder });
  return `${folder}/root/usr/sbin:${folder}/root/usr/bin:${process.env.PATH}`;
}

async function startEngine(
  folder: string,
  env: NodeJS.ProcessEnv,
  command: (address: string) => string[],
): Promise<OwnEngine> {
  requireRoot("start an engine in a network of its own");
  const socket = join(folder, "engine.sock");
  const address = `unix://${socket}`;
  const proxies = Object.keys(process.env).filter((name) => /_proxy$/i.test(name));
  const options = {
    cwd: folder,
    env: { ...env, ...Object.fromEntries(proxies.map((name) => [name, undefined])) },
  };
  onCleanup(() => unmountBelow(folder));
  const launch = async (): Promise<Started> => {
    const daemon = start("unshare", ["--net", ...command(address)], options);
    await until(async () => {
      if (daemon.child.exitCode !== null) throw new Error(`The engine ended:\n${daemon.output()}`);
      return existsSync(socket) && (await attempt("docker", ["--host", address, "version"])).code === 0;
    });
    return daemon;
  };
  const engine: OwnEngine = {
    address,
    daemon: await launch(),
    restart: async () => {
      // dockerd takes a dead containerd that nobody has reaped yet for a running one.
      await rm(join(folder, "exec/containerd/containerd.pid"), { force: true });
      engine.daemon = await launch();
    },
  };
  return engine;
}

async function unmountBelow(folder: string): Promise<void> {
  const points = readFileSync("/proc/self/mountinfo", "utf8")
    .split("\n")
    .map((line) => line.split(" ")[4] ?? "");
  for (const point of points.filter((each) => each.startsWith(`${folder}/`)).reverse())
    await attempt("umount", [point]);
}
