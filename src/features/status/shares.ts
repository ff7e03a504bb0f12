import { divide, isIndependent, type Share } from "../../core/plan/assignments.js";
import { byRelease } from "../../core/plan/jobs.js";
import { memberReader } from "../../core/plan/source-packages.js";
import type { Matrix, Target } from "../../model/matrix.js";
import type { Services } from "../../system/workspace.js";

/**
 * What each of these targets would build of each source, asking no engine. A source with only
 * `Architecture: all` packages has a share on every target, as any one of them may build it.
 */
export async function sharesOf(
  services: Services,
  matrix: Matrix,
  targets: Target[],
  options: { out?: string; signal: AbortSignal },
): Promise<Share[]> {
  const read = memberReader(services, matrix, options);
  const siblings = byRelease(matrix.targets);
  const releases = [...byRelease(targets)].map(async ([id, some]) => {
    const lead = siblings.get(id)?.find((target) => target.lead) ?? some[0];
    const members = await read(lead.release);
    return some.flatMap((target) =>
      members.map((member) => divide(member, target, isIndependent(member) ? target : lead)),
    );
  });
  return (await Promise.all(releases)).flat();
}

/** The shares that are builds, with one for each release of a source that has only `Architecture: all` packages. */
export function distinctBuilds(shares: Share[]): Share[] {
  const builds = new Map<string, Share>();
  for (const share of shares.filter(({ skip }) => !skip)) {
    const name = slotOf(share);
    if (!builds.has(name) || share.target.lead) builds.set(name, share);
  }
  return [...builds.values()];
}

/** Shares that can stand in for each other have the same slot. */
export function slotOf(share: Share): string {
  const { release, id } = share.target;
  return `${share.source.packaging.name} ${isIndependent(share) ? `${release.distro}/${release.codename}` : id}`;
}
