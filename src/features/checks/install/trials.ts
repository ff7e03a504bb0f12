// What the install check tries, each in a container of its own.

import type { Failure } from "../../../base/failure.js";
import type { PlainImage } from "../../../core/build/plain-image.js";
import type { Installed, Package } from "../../../inputs/apt/package.js";
import type { Subject } from "../check.js";
import {
  type Choice,
  chooseInstall,
  type Step,
  type Supply,
  supplyFor,
  whyUninstallable,
} from "../packages.js";
import { findPrevious, type PreviousRelease } from "./previous.js";

export type Refusal = Pick<Failure, "message" | "hint" | "lines">;

export type Trial = { name: string } & (
  | { previous?: Step; current: Step; removable: string[] }
  /** It is known to fail. Saying why takes apt's time, so that waits until the check runs. */
  | { refusal(): Promise<Refusal> }
  | { skipped: string }
);

interface Group {
  packages: Package[];
  choice: Choice;
}

export async function planTrials(subject: Subject, image: PlainImage): Promise<Trial[]> {
  const { installed } = image.stack;
  const supply = await supplyFor(subject, image);
  const groups = await installableGroups(supply.own, (packages) =>
    chooseInstall(subject, supply, installed, packages),
  );
  const isGiven = subject.job.target.settings.upgradeFrom.length > 0;
  const previous = isGiven ? await findPrevious(subject, image, supply.built) : undefined;

  const trials: Trial[] = [];
  for (const group of groups) {
    const { packages, choice } = group;
    const name = `install ${namesOf(packages)}`;
    if ("unsolvable" in choice) {
      trials.push({
        name,
        refusal: () => whyUninstallable(subject, supply, choice.unsolvable, "the package"),
      });
      continue;
    }
    trials.push({ name, current: choice, removable: removable(packages, installed) });
    if (previous) trials.push(await upgradeTrial(subject, { supply, previous, installed }, group));
  }
  return trials;
}

async function upgradeTrial(
  subject: Subject,
  { supply, previous, installed }: { supply: Supply; previous: PreviousRelease; installed: Installed },
  { packages }: Group,
): Promise<Trial> {
  const behind = packages.find(({ name }) => previous.newer.has(name));
  if (behind) {
    const refusal = {
      message: `apt would not upgrade ${behind.name} ${previous.newer.get(behind.name)} to ${behind.version}, which sorts lower`,
      hint: "Raise the version in debian/changelog. A `~` suffix sorts below the plain version.",
    };
    return { name: `upgrade ${namesOf(packages)}`, refusal: async () => refusal };
  }
  const earlier = packages.flatMap(({ name }) => {
    const version = previous.older.get(name);
    return version ? [{ name, version }] : [];
  });
  if (earlier.length === 0)
    return { name: `upgrade ${namesOf(packages)}`, skipped: "`upgrade-from` has no earlier version" };

  const name = `upgrade ${namesOf(earlier)} from ${[...new Set(earlier.map(({ version }) => version))].join(", ")}`;
  const before = await chooseInstall(subject, previous, installed, earlier);
  if ("unsolvable" in before) {
    const refusal = async (): Promise<Refusal> => ({
      ...(await whyUninstallable(subject, previous, before.unsolvable, "the package")),
      hint: "It is the previous release that cannot be installed. Add what it needs to `upgrade-from`.",
    });
    return { name, refusal };
  }
  const current = await chooseInstall(subject, supply, before.after, packages);
  if ("unsolvable" in current)
    return { name, refusal: () => whyUninstallable(subject, supply, current.unsolvable, "the package") };
  return { name, previous: before, current, removable: removable(packages, installed) };
}

/** The system cannot do without a package that is essential, or that the minimal image has. */
function removable(packages: Package[], { packages: base }: Installed): string[] {
  return packages
    .filter(({ name, fields }) => fields.essential !== "yes" && !base.some((each) => each.name === name))
    .map(({ name }) => name);
}

function namesOf(packages: { name: string }[]): string {
  return packages.map(({ name }) => name).join(", ");
}

/**
 * Divides packages into few sets that can be installed together. apt decides, so a conflict between
 * their dependencies counts too. A package that cannot be installed even alone is a set of its own.
 */
async function installableGroups(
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
