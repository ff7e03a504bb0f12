import { type Distro, POCKETS, type Pocket, type ReleaseData } from "./distro.js";
import type { Archive } from "./release.js";

/** What the user chose in place of the distro's own hosts and components. */
export interface ArchiveChoice {
  main?: string;
  ports?: string;
  security?: string;
  components?: string[];
  pockets: Pocket[];
}

export function isOnPorts(distro: Distro, release: ReleaseData, arch: string): boolean {
  return (release.hosts ?? distro.hosts).ports?.architectures.includes(arch) ?? false;
}

/** The release's main archive, then those of the chosen pockets that exist for `arch`. */
export function archivesFor(
  distro: Distro,
  release: ReleaseData,
  arch: string,
  choice: ArchiveChoice,
): Archive[] {
  const hosts = release.hosts ?? distro.hosts;
  const ports = isOnPorts(distro, release, arch) ? (choice.ports ?? hosts.ports?.url) : undefined;
  const main = ports ?? choice.main ?? hosts.main;
  const security = choice.security ?? hosts.security ?? main;
  const common = {
    components: choice.components ?? distro.components,
    ...(release.ended && { ended: true }),
  };
  const suite = release.suite ?? release.codename;
  const archives: Archive[] = [{ url: main, suite, ...common }];
  for (const name of POCKETS) {
    const pocket = release.pockets[name];
    if (!pocket || !choice.pockets.includes(name) || pocket.architectures?.includes(arch) === false) continue;
    archives.push({
      url: name === "security" ? security : main,
      suite: pocket.suite ?? `${suite}-${name}`,
      ...common,
    });
  }
  return archives;
}
