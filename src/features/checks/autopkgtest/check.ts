import { join } from "node:path";
import { isInstallable } from "../../../core/build/built-debs.js";
import { type PlainImage, plainImage } from "../../../core/build/plain-image.js";
import type { Assignment, ReleaseAssignments } from "../../../core/plan/assignments.js";
import { buildRelations } from "../../../core/plan/needs.js";
import { namedRelations, parseRelations, type Relation } from "../../../model/debian/relations.js";
import { type Check, nothingToCheck, type ReadyCheck, type Subject } from "../check.js";
import {
  type Choice,
  choose,
  chooseInstall,
  installer,
  type Step,
  type Supply,
  stepsIdentity,
  supplyFor,
  whyUninstallable,
} from "../packages.js";
import { type GroupResult, readOutcome, sameForAll, verdictOf } from "./results.js";
import { readSuite, type TestGroup } from "./suite.js";
import { listTests, runInTestbed, TOOLS, testbedIdentity } from "./testbed.js";

/** `choices` is empty for a group that is skipped, and ends at the first that apt cannot meet. */
type PlannedGroup = TestGroup & { choices: Choice[] };

/** Runs the package's DEP-8 tests against the packages that were built. */
export const check: Check = { installs: testRelations, prepare };

/** Only autodep8 knows which tests it will add, and most of them install all of the source's packages. */
function testRelations(release: ReleaseAssignments, assignment: Assignment): Relation[][] {
  const { binaries, tests = "" } = assignment.source.packaging;
  const sourcePackage = release.sourcePackages.find(({ spec }) => spec === assignment.spec) ?? assignment;
  const fields = tests.replace(/^#.*\n|#.*/gm, "").matchAll(/^Depends:(.*(?:\r?\n[ \t].*)*)/gim);
  const depends = [...fields].map(([, value]) => value).join();
  const recommends = /@recommends@|needs-recommends/.test(tests)
    ? binaries.map((each) => each.recommends)
    : [];
  return [
    ...namedRelations(
      [...assignment.any, ...release.leadOf(sourcePackage).all, depends, ...recommends].join(),
    ),
    ...(/@builddeps@|build-needed/.test(tests) ? buildRelations({ ...assignment, scope: "both" }) : []),
  ];
}

async function prepare(subject: Subject): Promise<ReadyCheck> {
  const { images, job, artifacts, reporter } = subject;
  if (!artifacts.some(isInstallable)) return nothingToCheck("the build has no .deb");
  const image = await plainImage(images, job, { packages: TOOLS, arch: "target" }, reporter);
  const control = await listTests(subject, image);
  const supply = await supplyFor(subject, image);
  const { packaging } = job.source;
  const { arch, settings } = job.target;
  const file = join(packaging.folder, "tests/control");
  const built = supply.built.map(({ name }) => name);
  const suite = readSuite(control, file, {
    packaging,
    arch,
    built,
    profiles: settings.profiles,
    network: settings.network,
  });
  if (suite.length === 0) return nothingToCheck("the package has no tests");

  const groups: PlannedGroup[] = [];
  for (const group of suite) {
    // What cannot be read is refused here, where its file is known.
    parseRelations(group.depends, { file });
    groups.push({ ...group, choices: group.skipped ? [] : await chooseFor(subject, image, supply, group) });
  }
  const identities = groups.map(({ choices, ...group }) => [
    group,
    choices.length,
    stepsIdentity(stepsOf(choices)),
  ]);
  return {
    inputs: groups.some(isOnline) ? undefined : [testbedIdentity(subject, image), identities],
    image,
    run: async () => {
      const results: GroupResult[] = [];
      for (const group of groups) results.push(await runGroup(subject, image, supply, group));
      return verdictOf(results);
    },
  };
}

/** The image's own copies of the run's packages are replaced first, or they would meet the test's Depends. */
async function chooseFor(
  subject: Subject,
  { stack }: PlainImage,
  supply: Supply,
  group: TestGroup,
): Promise<Choice[]> {
  const replaced = await chooseInstall(subject, supply, stack.installed, []);
  if ("unsolvable" in replaced || group.depends === "") return [replaced];
  const request = {
    what: `the dependencies of ${group.names.join(", ")}`,
    dsc: `source: request\nbuild-depends: ${group.depends}\n`,
    args: ["-o", "APT::Build-Essential=,", "build-dep", "./request.dsc"],
  };
  return [replaced, await choose(subject, supply, replaced.after, request)];
}

async function runGroup(
  subject: Subject,
  image: PlainImage,
  supply: Supply,
  group: PlannedGroup,
): Promise<GroupResult> {
  const { names, skipped, restrictions, choices } = group;
  subject.reporter.log(`debfarm: test ${names.join(", ")}${skipped ? ` is skipped: ${skipped}` : ""}\n`);
  if (skipped) return sameForAll(names, "skipped", skipped);
  const last = choices.at(-1) as Choice;
  if ("unsolvable" in last) {
    const why = await whyUninstallable(subject, supply, last.unsolvable, "the test");
    if (restrictions.includes("skip-not-installable")) return sameForAll(names, "skipped", why.message);
    return { ...sameForAll(names, "failed", why.message), lines: why.lines, hint: why.hint };
  }
  const outcome = await runInTestbed(subject, image, {
    args: [restrictions.includes("build-needed") ? "build-and-run" : "run"],
    files: [
      { name: "check/control", content: group.control },
      ...(await installer(subject, image, "check/depends", stepsOf(choices))),
    ],
    online: isOnline(group),
  });
  return readOutcome(group, outcome);
}

function stepsOf(choices: Choice[]): Step[] {
  return choices.filter((choice): choice is Step => "solution" in choice);
}

function isOnline({ skipped, restrictions }: TestGroup): boolean {
  return !skipped && restrictions.includes("needs-internet");
}
