import type Docker from "dockerode";
import type { Host } from "../host.js";
import { ulimitsOf } from "../host.js";
import type { ImageBuild } from "../interface.js";
import { OUR_LABELS } from "../labels.js";

/** Buildah's NetworkConfigurationPolicy. */
const PODMAN_NETWORK = { disabled: 1, enabled: 2 };

export function buildOptions(host: Host, build: ImageBuild, hasPlatform: boolean): Docker.ImageBuildOptions {
  return {
    t: build.tag,
    // The platform is set only where needed: classic builders lose ARM's variant, then refuse their own image.
    ...(hasPlatform && !usesBuildkit(host) ? {} : { platform: build.arch.platform }),
    nocache: true,
    rm: true,
    forcerm: true,
    labels: OUR_LABELS,
    // As much as a tmpfs has by default.
    shmsize: Math.floor(host.facts.memoryBytes / 2),
    // Builders know the proxy arguments without an ARG line, and keep them out of the image's history.
    buildargs: build.online ? host.proxies : {},
    ...(host.facts.product === "podman" ? forPodman(host, build) : forDocker(host, build)),
  };
}

function forDocker(host: Host, { online }: ImageBuild): object {
  const network = host.onlineNetwork === "host" ? "host" : "default";
  return {
    version: usesBuildkit(host) ? "2" : "1",
    networkmode: online ? network : "none",
    ulimits: JSON.stringify(ulimitsOf(host)),
  };
}

/**
 * On containerd's store the classic builder is slow, deprecated and unsure of platforms,
 * but BuildKit reads a context from the request there only since Docker 28 (moby/moby#47717).
 */
export function usesBuildkit({ env, containerdStore, facts }: Host): boolean {
  if (env.DEBFARM_BUILDER === "buildkit" || env.DEBFARM_BUILDER === "classic")
    return env.DEBFARM_BUILDER === "buildkit";
  return containerdStore && Number.parseInt(facts.version, 10) >= 28;
}

/** Podman takes Docker's names for these, with values of its own. It reads `none` as the host's network. */
function forPodman(host: Host, { online }: ImageBuild): object {
  return {
    networkmode: online ? PODMAN_NETWORK.enabled : PODMAN_NETWORK.disabled,
    nsoptions: JSON.stringify([{ Name: "network", Host: online && host.onlineNetwork === "host" }]),
    ulimits: JSON.stringify(ulimitsOf(host).map(({ Name, Soft, Hard }) => `${Name}=${Soft}:${Hard}`)),
    httpproxy: false,
  };
}
