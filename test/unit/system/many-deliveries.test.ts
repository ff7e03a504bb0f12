import { readdirSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { CheckedFile } from "../../../src/base/hash.js";
import { sha256 } from "../../../src/base/hash.js";
import { openOutput, readManifest } from "../../../src/system/output/output.js";
import { tempFolder } from "../../support/cleanup.js";
import { checkedFile } from "../../support/store.js";

async function outputFolder() {
  const out = tempFolder();
  const output = await openOutput(out, tempFolder());
  const deliver = (name: string, content: string, change: Partial<CheckedFile> = {}) =>
    output.deliver(
      { target: "debian/trixie/amd64", package: name, version: "1", key: content },
      {
        artifacts: [{ ...checkedFile(`${name}.deb`, content), ...change }],
        log: checkedFile(`${name}.build`, "log"),
      },
    );
  return { out, deliver };
}

test("of builds that are delivered together, a damaged one fails alone", async () => {
  const { out, deliver } = await outputFolder();
  const outcomes = await Promise.allSettled(
    Array.from({ length: 20 }, (_, n) => deliver(`p${n}`, "deb", n === 7 ? { sha256: sha256("other") } : {})),
  );
  expect(outcomes.flatMap(({ status }, n) => (status === "rejected" ? [n] : []))).toEqual([7]);
  expect((await readManifest(out))?.builds).toHaveLength(19);
  expect(readdirSync(join(out, "debian/trixie"))).toHaveLength(38);
});

test("when deliveries of one build come together, the manifest describes the file that is there", async () => {
  const { out, deliver } = await outputFolder();
  await deliver("p", "first");
  await Promise.all([
    deliver("q", "other"),
    ...["second", "third", "first"].map((text) => deliver("p", text)),
  ]);
  const { built } = (await readManifest(out))?.builds[0] ?? {};
  const content = await readFile(join(out, "debian/trixie/p.deb"), "utf8");
  expect(built).toMatchObject({ key: content, artifacts: [{ sha256: sha256(content) }] });
});
