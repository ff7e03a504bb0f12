import type { Package } from "../../../inputs/apt/package.js";
import type { Choice } from "../packages.js";

export interface Group {
  packages: Package[];
  choice: Choice;
}

/**
 * Divides packages into few sets that can be installed together. apt decides, so a conflict between
 * their dependencies counts too. A package that cannot be installed even alone is a set of its own.
 */
export async function installableGroups(
  packages: Package[],
  choose: (packages: Package[]) => Promise<Choice>,
): Promise<Group[]> {
  const together = await choose(packages);
  if ("solution" in together) return [{ packages, choice: together }];
  const groups: Group[] = [];
  for (const next of packages) {
    if (!(await joinOne(groups, next, choose)))
      groups.push({ packages: [next], choice: await choose([next]) });
  }
  return groups;
}

async function joinOne(
  groups: Group[],
  next: Package,
  choose: (packages: Package[]) => Promise<Choice>,
): Promise<boolean> {
  for (const group of groups.filter(({ choice }) => "solution" in choice)) {
    const packages = [...group.packages, next];
    const choice = await choose(packages);
    if ("solution" in choice) {
      Object.assign(group, { packages, choice });
      return true;
    }
  }
  return false;
}
