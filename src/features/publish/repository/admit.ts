// What may join a suite. Pure.
import { posix } from "node:path";
import { DebfarmError, type Failure } from "../../../base/failure.js";
import { compareVersions } from "../../../model/debian/version.js";
import type { Release } from "../../../model/distros/release.js";
import type { Entry, State, Suite } from "./state.js";

/** The release's suite, which is added if it is new. */
export function suiteFor(state: State, { distro, codename, number }: Release): Suite {
  const known = state.suites.find((suite) => suite.codename === codename);
  if (known && known.distro !== distro) {
    throw new DebfarmError("input", {
      kind: "codename-taken",
      message: `${distro}/${codename} and ${known.distro}/${codename} cannot share dists/${codename}: apt would mix their packages`,
      hint: `Give each distro a repository: \`debfarm publish ${distro} --repo DIR\`.`,
    });
  }
  const suite = known ?? { codename, distro, number, architectures: [], entries: [] };
  if (!known) state.suites.push(suite);
  return suite;
}

/** The entry that stands for the offered one: an earlier one with the same content, or else itself, added. */
export function admit(
  suite: Suite,
  offered: Entry,
): { entry: Entry; already: boolean } | { refusal: Failure } {
  const rival = suite.entries.find((entry) => isSameVersion(entry, offered));
  if (rival?.content === offered.content) return { entry: rival, already: true };
  const hint =
    "Users may have the published bytes already. Add an entry to debian/changelog and build again.";
  const refuse = (what: string, more = ""): { refusal: Failure } => ({
    refusal: {
      kind: "version-published",
      message: `${suite.codename} already has ${what}, with other bytes`,
      hint: hint + more,
    },
  });
  if (rival) return refuse(`${rival.name} ${rival.version} (${rival.arch})`);
  const taken = offered.files.find(({ path, sha256 }) =>
    suite.entries.some(({ files }) => files.some((file) => file.path === path && file.sha256 !== sha256)),
  );
  if (taken)
    return refuse(posix.basename(taken.path), " This file's name changes with the upstream version.");
  suite.entries.push(offered);
  return { entry: offered, already: false };
}

/** Whether apt could take one for the other. */
function isSameVersion(a: Entry, b: Entry): boolean {
  return (
    a.kind === b.kind &&
    a.name === b.name &&
    (a.arch === b.arch || a.arch === "all" || b.arch === "all") &&
    compareVersions(a.version, b.version) === 0
  );
}
