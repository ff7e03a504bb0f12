import { existsSync } from "node:fs";
import { readIfPresent } from "../../base/files.js";
import type { Architecture } from "../../model/distros/release.js";
import { exitProgram } from "../../system/engine/probe/program.js";
import type { Command, Fix } from "./finding.js";

const BINFMT = "/proc/sys/fs/binfmt_misc";
/** An ELF header up to e_machine. */
const MAGIC_BYTES = 20;

export type Registration = "usable" | "absent" | "disabled" | "without F";

export function registrationOf(arch: Architecture, folder = BINFMT): Registration {
  const entry = readIfPresent(`${folder}/qemu-${arch.qemu}`)?.toString();
  if (entry === undefined) return "absent";
  if (!entry.startsWith("enabled")) return "disabled";
  return /^flags: \w*F/m.test(entry) ? "usable" : "without F";
}

/** The next step towards a usable entry. */
export function registrationFix(arch: Architecture): Fix {
  const name = `qemu-${arch.qemu}`;
  // Only a static QEMU will do: a container has none of the libraries that another needs.
  const emulator = `/usr/bin/${name}-static`;
  const packaged = readIfPresent(`/usr/lib/binfmt.d/${name}.conf`)
    ?.toString()
    .match(/^:.*:\w*F\w*$/m)?.[0];
  const rule = packaged ?? (existsSync(emulator) ? ruleFor(arch, emulator) : undefined);
  if (!rule) return { packages: ["qemu-user-static"] };
  if (!existsSync(`${BINFMT}/register`)) {
    return {
      title: "Mount binfmt_misc",
      commands: [{ words: ["mount", "-t", "binfmt_misc", "binfmt_misc", BINFMT] }],
    };
  }
  const remove: Command[] =
    registrationOf(arch) === "absent" ? [] : [{ words: ["tee", `${BINFMT}/${name}`], input: "-1" }];
  return {
    title: `Register ${name} with the kernel`,
    commands: [...remove, { words: ["tee", `${BINFMT}/register`], input: rule }],
  };
}

/** A rule for hosts whose QEMU package has none in binfmt.d. F opens the emulator now, outside any container. */
export function ruleFor(arch: Architecture, emulator: string): string {
  const magic = exitProgram(arch).subarray(0, MAGIC_BYTES);
  const mask = Buffer.alloc(MAGIC_BYTES, 0xff);
  mask[7] = 0; // any OS ABI
  mask[arch.endian === "little" ? 16 : 17] = 0xfe; // ET_EXEC or ET_DYN
  const escaped = (bytes: Buffer): string => bytes.toString("hex").replace(/../g, "\\x$&");
  return `:qemu-${arch.qemu}:M::${escaped(magic)}:${escaped(mask)}:${emulator}:F`;
}
