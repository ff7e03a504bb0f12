import { DebfarmError } from "../../../base/failure.js";
import { architecture, debianArch } from "../../../model/distros/architectures.js";
import type { Architecture } from "../../../model/distros/release.js";
import type { Execution } from "../../../system/engine/interface.js";
import { type Registration, registrationFix, registrationOf } from "../binfmt.js";
import type { CheckContext, Finding } from "../finding.js";
import { hasApt } from "../finding.js";

const ARM = ["arm64", "armhf", "armel"];

const CAUSES: Record<Registration, string> = {
  absent: "no emulator is registered with the kernel",
  disabled: "its binfmt_misc entry is disabled",
  "without F": "its binfmt_misc entry lacks the F flag, so containers cannot find the emulator",
  usable: "an emulator is registered on this machine, but fails in a container",
};

const BY_HAND =
  "On the engine's machine, install a static QEMU (qemu-user-static) and register it in binfmt_misc with the F flag.";

export async function checkEmulators(context: CheckContext): Promise<Finding[]> {
  if (!context.engine && !context.engineIsLocal) return [];
  const targets = context.targets?.filter(({ settings }) => settings.foreign !== "cross");
  const needed = targets?.map(({ arch }) => arch) ?? ARM;
  const names = [...new Set([...needed, ...(context.name ? [] : ARM)])];
  return Promise.all(names.map((name) => check(context, architecture(name), needed.includes(name))));
}

async function check(context: CheckContext, arch: Architecture, needed: boolean): Promise<Finding> {
  const subject = arch.name;
  const { engine, engineIsLocal, env, signal } = context;
  let execution: Execution;
  try {
    execution = engine ? await engine.probe(arch, signal) : expected(arch);
  } catch (error) {
    if (!(error instanceof DebfarmError)) throw error;
    return { subject, status: "problem", detail: error.message, hint: error.failures[0].hint };
  }
  if (execution === "native") return { subject, status: "ok", detail: "runs natively" };
  if (execution === "emulated") {
    return { subject, status: "ok", detail: engine ? "runs under emulation" : "QEMU is registered" };
  }

  const status = needed ? "problem" : "warning";
  if (!engineIsLocal) return { subject, status, detail: "the engine cannot run it", hint: BY_HAND };
  const registration = registrationOf(arch);
  const fix = registrationFix(arch);
  const fixable = registration !== "usable" && ("commands" in fix || hasApt(env));
  return { subject, status, detail: CAUSES[registration], ...(fixable ? { fix } : { hint: BY_HAND }) };
}

/** What an engine on this machine would do, while there is none to ask. */
function expected(arch: Architecture): Execution {
  if (arch.name === debianArch(process.arch)) return "native";
  return registrationOf(arch) === "usable" ? "emulated" : "impossible";
}
