// Reads a package's tests as autopkgtest's README.package-tests defines them, so that apt can solve for each. Pure.
import { binariesFor, relationApplies } from "../../../model/debian/applies.js";
import { parseDeb822, type Stanza } from "../../../model/debian/deb822.js";
import type { Packaging } from "../../../model/source.js";

/** The restrictions that a container cannot meet, each with the reason for skipping its tests. */
const UNMET_RESTRICTIONS: Record<string, string> = {
  "isolation-container": "it needs an init system",
  "isolation-machine": "it needs a machine of its own",
  "needs-reboot": "it needs a reboot",
};

/** Tests that run in one container. */
export interface TestGroup {
  names: string[];
  /** Why they cannot run here. */
  skipped?: string;
  /** Relations, as in Build-Depends. */
  depends: string;
  restrictions: string[];
  /** A control file for autopkgtest with these tests alone, and with nothing left to install. */
  control: string;
}

export interface Testbed {
  packaging: Pick<Packaging, "binaries" | "relations">;
  arch: string;
  profiles: string[];
  /** The names of the .debs that the run has. */
  built: string[];
  network: boolean;
}

export function readSuite(control: string, file: string, testbed: Testbed): TestGroup[] {
  let commands = 0;
  // Unlike dpkg, autopkgtest lets a comment start anywhere.
  const lines = control.split("\n").map((line) => (/^\s*#/.test(line) ? "#" : line.replace(/#.*/, "")));
  return parseDeb822(lines.join("\n"), file).flatMap((stanza) => {
    const restrictions = wordsOf(stanza, "restrictions");
    const features = wordsOf(stanza, "features");
    const group = (names: string[], fields: Record<string, string>): TestGroup => ({
      names,
      skipped: whySkipped(stanza, testbed),
      depends: dependsOf(stanza, testbed),
      restrictions,
      control: controlOf(stanza, fields),
    });
    if (stanza.has("tests")) {
      const names = wordsOf(stanza, "tests");
      const apart = restrictions.includes("breaks-testbed") ? names.map((name) => [name]) : [names];
      return apart.map((some) => group(some, { tests: some.join(" ") }));
    }
    const given = features.find((feature) => feature.startsWith("test-name="))?.slice("test-name=".length);
    if (given) return [group([given], {})];
    const name = `command${++commands}`;
    return [group([name], { features: [...features, `test-name=${name}`].join(", ") })];
  });
}

function wordsOf(stanza: Stanza, field: string): string[] {
  return stanza.get(field)?.match(/[^\s,]+/g) ?? [];
}

function whySkipped(stanza: Stanza, { arch, network }: Testbed): string | undefined {
  const architectures = wordsOf(stanza, "architecture").map((word) => (word === "all" ? "any" : word));
  if (architectures.length > 0 && !relationApplies({ name: "", architectures }, arch, []))
    return `it is not for ${arch}`;
  const restrictions = wordsOf(stanza, "restrictions");
  if (restrictions.includes("needs-internet") && !network)
    return "it needs the internet, which takes `network: true`";
  return Object.entries(UNMET_RESTRICTIONS).find(([name]) => restrictions.includes(name))?.[1];
}

function dependsOf(
  stanza: Stanza,
  { packaging: { binaries, relations }, arch, profiles, built }: Testbed,
): string {
  const { any, all } = binariesFor(binaries, arch, profiles);
  // Only the .debs that were built count, since debian/control also lists udebs.
  const own = [...any, ...all].filter((name) => built.includes(name));
  const buildDepends = ["", "-Arch", "-Indep"].map((suffix) => relations[`Build-Depends${suffix}`] ?? "");
  const recommends = binaries
    .filter(({ name }) => own.includes(name))
    .map((binary) => binary.recommends ?? "");
  const meanings = new Map([
    ["@", own],
    ["@builddeps@", ["build-essential", ...buildDepends]],
    ["@recommends@", recommends.map((text) => text.replace(/\([^)]*\$\{[^)]*\)|\$\{[^}]*\}/g, ""))],
  ]);
  const restrictions = wordsOf(stanza, "restrictions");
  const written = [
    ...(stanza.get("depends") ?? "@").split(","),
    ...(restrictions.includes("needs-recommends") ? ["@recommends@"] : []),
    ...(restrictions.includes("needs-sudo") ? ["sudo"] : []),
    ...(restrictions.includes("build-needed") ? ["@builddeps@", "fakeroot"] : []),
  ];
  const groups = written
    .flatMap((group) => meanings.get(group.trim()) ?? group)
    .flatMap((text) => text.split(","));
  return [...new Set(groups.map((group) => group.trim().replace(/\s+/g, " ")))].filter(Boolean).join(", ");
}

function controlOf(stanza: Stanza, fields: Record<string, string>): string {
  // The container is thrown away, and its packages are installed before autopkgtest starts.
  const restrictions = wordsOf(stanza, "restrictions").filter(
    (word) => !["breaks-testbed", "needs-recommends"].includes(word),
  );
  const all = new Map([
    ...stanza,
    ...Object.entries({ ...fields, depends: ",", restrictions: restrictions.join(", ") }),
  ]);
  all.delete("architecture");
  return [...all].map(([name, value]) => `${name}: ${value.replaceAll("\n", "\n ")}\n`).join("");
}
