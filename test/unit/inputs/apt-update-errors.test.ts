import { expect, test } from "vitest";
import type { IndexSource } from "../../../src/inputs/apt/sources.js";
import { explainUpdate } from "../../../src/inputs/apt/update-errors.js";
import { load } from "../../support/matrix-file.js";

const SOURCE: IndexSource = {
  archives: [{ url: "http://repo.example/debian", suite: "trixie", components: ["main"] }],
  arch: "amd64",
  key: { name: "key.asc", bytes: Buffer.alloc(0), digest: "" },
};

function kindOf(size: number, answer: string): string | undefined {
  const output = `\
Get:1 http://repo.example/debian trixie InRelease [${size} kB]
Err:2 http://repo.example/debian trixie/main amd64 Packages
  ${answer}
Fetched ${size} kB in 1s (${size} kB/s)
E: Failed to fetch http://repo.example/debian/dists/trixie/main/binary-amd64/Packages  ${answer}
`;
  return explainUpdate(false, output, SOURCE)?.failures[0].kind;
}

test.each([140, 401, 403, 404, 429, 503])("a download of %i kB is not taken for an HTTP status", (size) => {
  expect(kindOf(size, "Connection failed")).toBe("network");
  expect(kindOf(size, "403  Forbidden")).toBe("repository-refused");
  expect(kindOf(size, "Input/output error")).toBe("apt");
});

test.each([
  ["expired-release", "E: Release file for http://repo.example/InRelease is expired (invalid since 2d)."],
  [
    "repository-missing",
    "E: The repository 'http://repo.example trixie Release' does not have a Release file.",
  ],
  [
    "network",
    "E: Failed to fetch http://repo.example/dists/trixie/main/binary-amd64/Packages  404  Not Found",
  ],
  ["network", "Err:1 http://repo.example trixie InRelease\n  Certificate verification failed: NOT trusted."],
  ["bad-signature", "W: GPG error: http://repo.example trixie InRelease: NO_PUBKEY 0123ABCD"],
  ["apt", "E: Something new"],
])("a fault of a `repos` entry (%s) names that entry and its line, not `mirror`", async (kind, output) => {
  const matrix = await load(`targets: [trixie/amd64]
defaults:
  repos:
    - {url: "http://first.example", key: key.asc}
    - {url: "http://user:secret@repo.example", key: key.asc}`);
  const source = { ...SOURCE, archives: [matrix.targets[0].settings.repos[1]] };
  const failure = explainUpdate(false, output, source)?.failures[0];
  expect(failure).toMatchObject({ kind, place: { file: matrix.file, line: 5 } });
  expect(failure?.message).toMatch(/the `repos` entry http:\/\/repo\.example\/? trixie/);
  expect(failure?.hint ?? "").not.toContain("mirror");
});

test("an expired Release file of the distro's own archive still points at `mirror`", () => {
  const output = "E: Release file for http://repo.example/InRelease is expired (invalid since 2d).";
  expect(explainUpdate(false, output, SOURCE)?.failures[0].hint).toContain("`mirror`");
});
