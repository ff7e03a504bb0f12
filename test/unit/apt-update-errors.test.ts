import { expect, test } from "vitest";
import type { IndexSource } from "../../src/inputs/apt/indexes.js";
import { explainUpdate } from "../../src/inputs/apt/update-errors.js";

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
