// Packages from the matrix's other sources. They change with every commit, so a lock holds only what they need.
import { aptName, type Installed, type Package } from "../../inputs/apt/package.js";
import { parseRelations, satisfies } from "../../model/debian/relations.js";
import { describeRelation } from "./asked.js";

/** Without versions, which follow the package's own or those that it was built against. */
export function needsOf(built: Package): string[] {
  const groups = dependenciesOf(built).map((group) => group.map(({ name }) => name).join(" | "));
  return [...new Set(groups)].sort();
}

/** Where this run's packages and the locked ones, together in `installed`, do not go together. */
export function builtMisfits(built: Package[], installed: Installed, rootArch: string): string[] {
  const present = new Map(installed.packages.map((each) => [aptName(each, rootArch), each]));
  return built.flatMap((own) => {
    const found = present.get(aptName(own, rootArch));
    if (!found) return [];
    if (found.deb?.sha256 !== own.deb?.sha256)
      return [`it has the archive's ${own.name}, which is now built from \`packages\``];
    return dependenciesOf(own).flatMap(([only, ...others]) => {
      const version = only && present.get(aptName({ ...own, name: only.name }, rootArch))?.version;
      if (!only || !version || others.length > 0 || satisfies(version, only)) return [];
      return [`${own.name} now needs ${describeRelation(only)}, and would get ${version}`];
    });
  });
}

function dependenciesOf({ fields }: Package): ReturnType<typeof parseRelations> {
  return parseRelations(`${fields["pre-depends"] ?? ""}, ${fields.depends ?? ""}`);
}
