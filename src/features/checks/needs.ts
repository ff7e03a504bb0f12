// Which builds a build's checks take packages from. These may form cycles, as checks hold up no build.

import type { ReleaseShares, Share } from "../../core/plan/assignments.js";
import { type Catalogue, cataloguesOf } from "../../core/plan/catalogue.js";
import { buildRelations, type Needs, needsOfInstallation } from "../../core/plan/needs.js";
import { inBuildOrder } from "../../core/plan/order.js";
import { namedRelations } from "../../model/debian/binary-relations.js";
import type { Relation } from "../../model/debian/relations.js";

export interface Order {
  /** Each build after those that it needs. */
  ordered: Map<Share, Needs>;
  /** For the builds that have checks. */
  checkNeeds: Map<Share, Needs>;
}

/** The wanted builds, and all that they or their checks need. */
export function inOrderWithChecks(
  release: ReleaseShares,
  wanted: Share[],
  needsOf: (share: Share) => Needs,
): Order {
  const catalogue = cataloguesOf(release);
  const needs = new Map<Share, Needs>();
  const checkNeeds = new Map<Share, Needs>();
  const shares = new Set(wanted);
  for (const share of shares) {
    needs.set(share, needsOf(share));
    if (!share.skip && share.target.settings.checks.length > 0)
      checkNeeds.set(share, needsOfChecks(release, catalogue, share));
    for (const found of [needs, checkNeeds])
      for (const need of found.get(share)?.keys() ?? []) shares.add(need);
  }
  return { ordered: inBuildOrder([...shares], (share) => needs.get(share) as Needs), checkNeeds };
}

function needsOfChecks(release: ReleaseShares, catalogue: (arch: string) => Catalogue, share: Share): Needs {
  const { arch, settings } = share.target;
  const own = [...share.any, ...share.all];
  if (own.length === 0) return new Map();
  const needs = needsOfInstallation(catalogue, {
    relations: [
      ...(settings.checks.includes("install") ? namedRelations(own.join()) : []),
      ...(settings.checks.includes("autopkgtest") ? testRelations(release, share) : []),
    ],
    arch,
    nativeArch: arch,
    profiles: settings.profiles,
    isPassedOver: () => false,
  });
  needs.delete(share);
  return needs;
}

/** Only autodep8 knows which tests it will add, and most of them install all of the source's packages. */
function testRelations(release: ReleaseShares, share: Share): Relation[][] {
  const { binaries, tests = "" } = share.source.packaging;
  const member = release.members.find(({ spec }) => spec === share.spec) ?? share;
  const fields = tests.replace(/^#.*\n|#.*/gm, "").matchAll(/^Depends:(.*(?:\r?\n[ \t].*)*)/gim);
  const depends = [...fields].map(([, value]) => value).join();
  const recommends = /@recommends@|needs-recommends/.test(tests)
    ? binaries.map((each) => each.recommends)
    : [];
  return [
    ...namedRelations([...share.any, ...release.leadOf(member).all, depends, ...recommends].join()),
    ...(/@builddeps@|build-needed/.test(tests) ? buildRelations({ ...share, scope: "both" }) : []),
  ];
}
