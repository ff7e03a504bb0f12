import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import { selectOneTarget, selectTargets } from "../../../src/inputs/matrix/select.js";
import { folderWith, ids, load, refusal } from "../../support/matrix-file.js";

const MATRIX = "targets: [bookworm/amd64, bookworm/armhf, trixie/amd64, trixie/arm64, noble/arm64]";
const short = (targets: { id: string }[]) =>
  ids(targets)
    .map((id) => id.replace(/^\w+\//, ""))
    .join(" ");

describe("with a matrix", () => {
  test.each([
    ["debian/trixie/arm64", "trixie/arm64"],
    ["trixie", "trixie/amd64 trixie/arm64"],
    ["debian:trixie", "trixie/amd64 trixie/arm64"],
    ["AArch64", "trixie/arm64 noble/arm64"],
    ["debian/arm64", "trixie/arm64"],
    ["stable/x86_64", "trixie/amd64"],
    ["24.04 12/armhf", "bookworm/armhf noble/arm64"],
    ["ubuntu noble arm64", "trixie/arm64 noble/arm64"],
    ["arm*", "bookworm/armhf trixie/arm64 noble/arm64"],
    ["ubuntu/*", "noble/arm64"],
    ["*/*/amd64", "bookworm/amd64 trixie/amd64"],
    ["**/armh?", "bookworm/armhf"],
    ["deb*arm64", "trixie/arm64"],
    ["{trixie,noble}/a[!m]*", "trixie/arm64 noble/arm64"],
  ])("%s selects %s", async (selectors, expected) => {
    expect(short(selectTargets(await load(MATRIX), selectors.split(" ")))).toBe(expected);
  });

  test.each(["trix", "noble/amd64", "ubuntu/trixie", "", "{", "a(*"])(
    "%j matches nothing and lists the targets",
    async (selector) => {
      const { failures } = await refusal(
        load(MATRIX).then((matrix) => selectTargets(matrix, ["amd64", selector])),
      );
      expect(failures).toMatchObject([
        { kind: "no-such-target", hint: expect.stringContaining("debian/bookworm/armhf") },
      ]);
    },
  );

  test("a command that takes one target refuses a selector for two", async () => {
    const matrix = await load(MATRIX);
    expect(selectOneTarget(matrix, "noble").id).toBe("ubuntu/noble/arm64");
    expect(() => selectOneTarget(matrix, "trixie")).toThrow("matches 2 targets");
  });
});

describe("with no matrix", () => {
  async function targets(selectors: string[], distribution = "UNRELEASED") {
    const root = folderWith({
      "debian/changelog": `\uFEFFhello (1.0) ${distribution}; urgency=low\r\n`,
      "src/x": "",
    });
    const matrix = await loadMatrix({ cwd: join(root, "src"), selectors, engineArch: async () => "s390x" });
    expect(matrix).toMatchObject({ root, out: join(root, "debs"), packages: [{ path: root }] });
    expect(selectTargets(matrix, selectors)).toEqual(matrix.targets);
    return ids(matrix.targets).join(" ");
  }

  test.each([
    ["bookworm", "debian/bookworm/s390x"],
    ["Ubuntu:24.04", "ubuntu/noble/s390x"],
    ["noble/aarch64 trixie", "ubuntu/noble/arm64 debian/trixie/s390x"],
    ["raspbian/bookworm", "raspios/bookworm/armhf"],
    ["arm64", "debian/trixie/arm64"],
    ["debian/arm64 trixie/arm64", "debian/trixie/arm64"],
    ["trixie/arm*", "debian/trixie/arm64 debian/trixie/armhf debian/trixie/armel"],
  ])("%s is %s", async (selectors, expected) => {
    expect(await targets(selectors.split(" "))).toBe(expected);
  });

  test.each([
    ["noble", "ubuntu/noble/s390x"],
    ["bookworm", "debian/bookworm/s390x"],
    ["unstable", "debian/trixie/s390x"],
    ["stretch", "debian/trixie/s390x"],
  ])("no selector and a changelog for %s is %s", async (distribution, expected) => {
    expect(await targets([], distribution)).toBe(expected);
  });

  test.each([
    ["trixi", 'did you mean "trixie"'],
    ["trixi/arm64", 'did you mean "trixie"'],
    ["trixie/arm46", 'did you mean "arm64"'],
    ["ubuntu", "names no release"],
    ["*", "names no release"],
    ["bullseye", "has no s390x"],
  ])("%s is refused: %s", async (selector, message) => {
    expect((await refusal(targets([selector]))).message).toContain(message);
  });

  test("the engine is not asked when every selector has an architecture", async () => {
    const engineArch = () => Promise.reject(new Error("asked"));
    const matrix = await loadMatrix({ cwd: folderWith({}), selectors: ["trixie/armhf"], engineArch });
    expect(matrix.targets).toMatchObject([{ id: "debian/trixie/armhf", lead: true }]);
  });
});
