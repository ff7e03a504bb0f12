import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseDeb822, type Stanza } from "../../src/model/debian/deb822.js";
import { parseRelations, type Relation } from "../../src/model/debian/relations.js";
import { compareVersions, versionProblem } from "../../src/model/debian/version.js";
import { tempFolder } from "../support/cleanup.js";
import { exec } from "../support/process.js";

const INDEX = "http://deb.debian.org/debian/dists/trixie/main/source/Sources.xz";

/** One line a stanza: its name, a digest of all fields, its order against the one before, and its relations. */
const DPKG_READER = String.raw`
  use Digest::SHA qw(sha256_hex); use Dpkg::Control; use Dpkg::Deps; use Dpkg::Version;
  open my $in, '<', $ARGV[0] or die $!;
  my $before = '0';
  while ((my $stanza = Dpkg::Control->new)->parse($in, 'Sources')) {
    my %fields = map { lc($_) => $stanza->{$_} } keys %$stanza;
    my @names = sort keys %fields;
    print join("\t", $fields{package}, sha256_hex(map { "$_\0$fields{$_}\0" } @names),
      version_compare($before, $fields{version}),
      map { deps_parse($fields{$_}, build_dep => 1)->output } grep { /^build-(depends|conflicts)/ } @names), "\n";
    $before = $fields{version};
  }`;

function show({ name, qualifier, operator, version, architectures, profiles = [] }: Relation): string {
  const parts = [
    qualifier ? `${name}:${qualifier}` : name,
    operator && `(${operator} ${version})`,
    architectures && `[${architectures.join(" ")}]`,
    ...profiles.map((terms) => `<${terms.join(" ")}>`),
  ];
  return parts.filter(Boolean).join(" ");
}

function describeStanza(stanza: Stanza, before?: Stanza): string {
  const names = [...stanza.keys()].sort();
  const fields = names.map((name) => `${name}\0${stanza.get(name)}\0`).join("");
  const relations = names
    .filter((name) => /^build-(depends|conflicts)/.test(name))
    .map((name) =>
      parseRelations(stanza.get(name) ?? "")
        .map((group) => group.map(show).join(" | "))
        .join(", "),
    );
  const order = compareVersions(before?.get("version") ?? "0", stanza.get("version") ?? "");
  return [stanza.get("package"), createHash("sha256").update(fields).digest("hex"), order, ...relations].join(
    "\t",
  );
}

test("every stanza of trixie's Sources reads as dpkg reads it", async () => {
  const file = join(tempFolder(), "Sources");
  await exec("/usr/lib/apt/apt-helper", ["download-file", INDEX, `${file}.xz`]);
  await exec("xz", ["--decompress", `${file}.xz`]);
  writeFileSync(`${file}.pl`, DPKG_READER);
  const dpkg = (await exec("perl", [`${file}.pl`, file])).split("\n").slice(0, -1);

  const stanzas = parseDeb822(readFileSync(file, "utf8"), file);
  expect(stanzas.length).toBeGreaterThan(30_000);
  expect(stanzas).toHaveLength(dpkg.length);
  for (const [index, stanza] of stanzas.entries()) {
    expect(describeStanza(stanza, stanzas[index - 1])).toBe(dpkg[index]);
    expect(versionProblem(stanza.get("version") ?? "")).toBeUndefined();
  }
});
