import type { Settings } from "../../model/matrix.js";
import type { Packaging } from "../../model/source.js";
import { TOOLCHAIN_MAKERS } from "../toolchains/makers.js";

/** The build relations, less those that `ignore-depends` names or a toolchain meets. */
export function relationsToMeet(
  { relations }: Packaging,
  { ignoreDepends = [], toolchains = {} }: Settings,
): Packaging["relations"] {
  const patterns = Object.keys(toolchains).flatMap((name) => TOOLCHAIN_MAKERS[name]?.replaces ?? []);
  if (patterns.length + ignoreDepends.length === 0) return relations;
  const isMet = (alternative: string): boolean => {
    const name = /[\w+.-]+/.exec(alternative)?.[0] ?? "";
    return patterns.some((pattern) => pattern.test(name)) || ignoreDepends.some((glob) => fits(name, glob));
  };
  const entries = Object.entries(relations).map(([field, text]) => [
    field,
    field.includes("Conflicts")
      ? text
      : text
          .split(", ")
          .filter((group) => !group.split("|").some(isMet))
          .join(", "),
  ]);
  return Object.fromEntries(entries.filter(([, text]) => text));
}

/** Not a regular expression, which would take ages with many stars. */
function fits(name: string, glob: string): boolean {
  const [first = "", ...parts] = glob.split("*");
  const last = parts.pop();
  if (last === undefined || !name.startsWith(first)) return name === glob;
  let rest = name.slice(first.length);
  for (const part of parts) {
    if (!rest.includes(part)) return false;
    rest = rest.slice(rest.indexOf(part) + part.length);
  }
  return rest.endsWith(last);
}
