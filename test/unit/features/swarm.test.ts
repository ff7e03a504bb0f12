import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { sha256 } from "../../../src/base/hash.js";
import { scriptPath, scriptText } from "../../../src/base/scripts.js";
import { packTar } from "../../../src/base/tar.js";
import { chooseStrategy } from "../../../src/core/build/strategy.js";
import { layersOf } from "../../../src/features/swarm/layers.js";
import type { SwarmNode } from "../../../src/features/swarm/manager/interface.js";
import { constraintsOf, fits } from "../../../src/features/swarm/manager/interface.js";
import {
  choosePlacement,
  type PlacementRequest,
  shareOfCores,
} from "../../../src/features/swarm/placement.js";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import { architecture } from "../../../src/model/distros/architectures.js";
import type { EngineHandle } from "../../../src/system/engine/handle.js";
import { tempFolder } from "../../support/cleanup.js";
import { attempt, exec } from "../../support/process.js";

const GIB = 2 ** 30;

function node(id: string, arch: "amd64" | "arm64", cpus: number, gib: number): SwarmNode {
  const machine = { amd64: "x86_64", arm64: "aarch64" }[arch];
  return { id, name: id, arch, machine, cpus, memoryBytes: gib * GIB, isUp: true, takesJobs: true };
}

const NODES = [node("big", "amd64", 16, 64), node("small", "amd64", 4, 8), node("board", "arm64", 4, 1)];

function request(arch: string, more: Partial<PlacementRequest> = {}): PlacementRequest {
  const target = `debian/trixie/${arch}`;
  return {
    target,
    strategy: "native",
    rootArch: architecture(arch),
    engineArch: "amd64",
    avoid: [],
    ...more,
  };
}

describe("a build may go to", () => {
  test.each<[string, PlacementRequest, string[]]>([
    ["the nodes of its architecture", request("amd64"), ["big", "small"]],
    ["an ARM node, however little memory it has", request("arm64"), ["board"]],
    [
      "the engine's like when it is emulated",
      request("arm64", { strategy: "accelerated" }),
      ["big", "small"],
    ],
    ["the engine's like when that runs it natively", request("armhf", { engineArch: "arm64" }), ["board"]],
    ["the nodes that have its memory", request("amd64", { memoryBytes: 16 * GIB }), ["big"]],
    ["another node than the one that failed it", request("amd64", { avoid: ["big"] }), ["small"]],
    [
      "the one that failed it, if no other will do",
      request("amd64", { avoid: ["big"], memoryBytes: 16 * GIB }),
      ["big"],
    ],
  ])("%s", (_, wanted, ids) => {
    const { placement } = choosePlacement(NODES, wanted);

    expect(NODES.filter((each) => fits(each, placement)).map(({ id }) => id)).toEqual(ids);
  });
});

test("Swarm is told the architecture by the node's own name for it", () => {
  expect(constraintsOf(choosePlacement(NODES, request("arm64")).placement)).toContain(
    "node.platform.arch==aarch64",
  );
});

test("a build that no node can take fails at once, and says why", () => {
  expect(() => choosePlacement(NODES.slice(2), request("amd64"))).toThrow(
    /architecture amd64.* has only arm64/,
  );
  expect(() => choosePlacement([], request("amd64"))).toThrow(/no node takes jobs/);
  expect(() => choosePlacement(NODES, request("arm64", { memoryBytes: 2 * GIB }))).toThrow(
    /2 GiB.* has 1 GiB/,
  );
});

test("builds share the cores, and none asks for more than the smallest node has", () => {
  expect([1, 10, 20].map((builds) => shareOfCores(NODES.slice(0, 2), builds))).toEqual([4, 2, 1]);
});

test("`foreign: auto` is native for an architecture that the Swarm has nodes of", async () => {
  const file = join(tempFolder(), "matrix.yaml");
  await writeFile(file, "targets: [debian/trixie/arm64, debian/trixie/armhf]\n");
  const [arm64, armhf] = (await loadMatrix({ file })).targets;
  const machine = {
    facts: async () => ({ arch: "amd64" }),
    execution: async () => "emulated",
  } as unknown as EngineHandle;
  const swarm = { hasMachinesFor: async (arch: string) => arch === "arm64" };

  expect((await chooseStrategy(machine, arm64, "auto", swarm)).strategy).toBe("native");
  expect((await chooseStrategy(machine, arm64, "qemu", swarm)).strategy).toBe("qemu");
  expect((await chooseStrategy(machine, armhf, "auto", swarm)).strategy).toBe("accelerated");
});

describe("a job's layers", () => {
  const layersFor = async (changelog: string) => {
    const entries = [
      { name: "changelog", content: changelog },
      { name: "source.tar", content: Buffer.alloc(3_000_000, "source") },
      { name: "fetch", folder: true as const },
    ];
    return layersOf(await packTar(entries, 1999), { folder: "/build/in", owner: 1999 }, tempFolder());
  };

  test("put the files in the folder, which stays its owner's", async () => {
    const [, own] = await layersFor("one");

    const listed = await exec("tar", ["--list", "--verbose", "--numeric-owner", "--file", own.file]);

    expect(
      listed
        .trim()
        .split("\n")
        .map((line) => line.replace(/^\S+ (\S+) .* /, "$1 ")),
    ).toEqual(
      ["build/", "build/in/", "build/in/changelog", "build/in/fetch"].map((name) => `1999/1999 ${name}`),
    );
    expect(own.diffId).toBe(sha256(gunzipSync(await readFile(own.file))));
  });

  test("hold the source apart, so that two targets share it", async () => {
    const [one, two] = await Promise.all([layersFor("one"), layersFor("two")]);

    expect(one[0].sha256).toBe(two[0].sha256);
    expect(one[1].sha256).not.toBe(two[1].sha256);
  });

  test("are not made from an input that cannot be read", async () => {
    const tar = await packTar([{ name: "source.tar", file: join(tempFolder(), "missing") }]);

    await expect(layersOf(tar, { folder: "/in", owner: 0 }, tempFolder())).rejects.toThrow("ENOENT");
  });
});

test.each([
  ["ENGINE_CODE_FOUND", "build/build.sh"],
  ["LIBRARY_MISSED", "build/prepare.sh"],
])(
  "a job passes on a build's %s, which asks for plain QEMU, and that is not its code for a lack of memory",
  async (name, source) => {
    const codeIn = (script: string, word: string) =>
      Number(new RegExp(`^${word}=(\\d+)$`, "m").exec(scriptText(script))?.[1]);
    const asked = codeIn(source, name);

    const { code } = await attempt("sh", [scriptPath("swarm/job.sh"), "60", "sh", "-c", `exit ${asked}`]);

    expect(code).toBe(asked);
    expect(code).not.toBe(codeIn("swarm/job.sh", "OUT_OF_MEMORY"));
  },
);
