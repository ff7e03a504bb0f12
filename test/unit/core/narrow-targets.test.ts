// Faults of 32-bit targets that only another kernel or another distro's archive would show in a real build.
import { expect, test } from "vitest";
import { bareContainerSpec } from "../../../src/core/build/container.js";
import { invocationFor } from "../../../src/core/build/invocation.js";
import type { Job } from "../../../src/core/build/job.js";
import type { ResolvedEnvironment } from "../../../src/core/build/resolved.js";
import { loadMatrix } from "../../../src/index.js";
import { architecture } from "../../../src/model/distros/architectures.js";
import type { Strategy } from "../../../src/model/report.js";
import { makeProject } from "../../support/project.js";
import { readSource } from "../../support/staging.js";

async function containerFor(id: string, strategy: Strategy) {
  const project = await makeProject({ matrix: { targets: [id] } });
  const [target] = (await loadMatrix({ cwd: project.dir })).targets;
  const source = await readSource(project.dir);
  const job = { target, source, staged: { version: "1.0" }, scope: "any", makes: "binary" } as Job;
  const approach = { strategy, rootArch: architecture(target.arch) };
  const prepared = { ...approach, job, invocation: invocationFor(job, approach) } as ResolvedEnvironment;
  return bareContainerSpec(prepared, { image: "image", script: "build.sh", args: [], cores: 1 });
}

test("a 32-bit build on a 64-bit kernel runs under linux32, so that uname names its own machine", async () => {
  expect((await containerFor("trixie/i386", "native")).command[0]).toBe("linux32");
  expect((await containerFor("trixie/amd64", "native")).command).not.toContain("linux32");
});

test("an emulated 32-bit build works on a tmpfs, where readdir does not overflow", async () => {
  expect((await containerFor("trixie/armhf", "qemu")).tmpfs).toEqual([
    "/build/reproducible-path",
    "/tmp",
    "/var/tmp",
  ]);
  expect((await containerFor("trixie/arm64", "qemu")).tmpfs).toEqual([]);
});

test("Raspberry Pi OS is emulated as ARMv6, and Debian's armhf is not", async () => {
  expect((await containerFor("raspios/bookworm/armhf", "qemu")).env?.QEMU_CPU).toBe("arm1176");
  expect((await containerFor("debian/bookworm/armhf", "qemu")).env?.QEMU_CPU).not.toBe("arm1176");
});
