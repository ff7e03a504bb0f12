// Adds suites to a repository, and entries to a suite, unless that would change what has been published.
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

/** Adds an entry, unless the suite has one with the same content. Returns the entry that the suite then has. */
export function addEntry(
  suite: Suite,
  newEntry: Entry,
): { entry: Entry; already: boolean } | { refusal: Failure } {
  const existing = suite.entries.find((entry) => isSameVersion(entry, newEntry));
  if (existing?.content === newEntry.content) return { entry: existing, already: true };
  const hint =
    "Users may have the published bytes already. Add an entry to debian/changelog and build again.";
  const refuse = (what: string, more = ""): { refusal: Failure } => ({
    refusal: {
      kind: "version-published",
      message: `${suite.codename} already has ${what}, with other bytes`,
      hint: hint + more,
    },
  });
  if (existing) return refuse(`${existing.name} ${existing.version} (${existing.arch})`);
  const taken = newEntry.files.find(({ path, sha256 }) =>
    suite.entries.some(({ files }) => files.some((file) => file.path === path && file.sha256 !== sha256)),
  );
  if (taken)
    return refuse(posix.basename(taken.path), " This file's name changes with the upstream version.");
  suite.entries.push(newEntry);
  return { entry: newEntry, already: false };
}

/** Whether apt could take one entry for the other. */
function isSameVersion(a: Entry, b: Entry): boolean {
  return (
    a.kind === b.kind &&
    a.name === b.name &&
    (a.arch === b.arch || a.arch === "all" || b.arch === "all") &&
    compareVersions(a.version, b.version) === 0
  );
}
