import type { Architecture } from "../../../model/distros/release.js";

interface Code {
  /** exit(0), as instructions of 32 bits or as bytes in hex. */
  exit: number[] | string;
  /** e_flags, which name the ABI. */
  flags?: number;
}

/** The machine code for each e_machine and word size. */
const CODE: Record<string, Code> = {
  "3/32": { exit: "b80100000031dbcd80" }, // i386
  "8/32": { exit: [0x24040000, 0x24020fa1, 0x0000000c], flags: 0x70001000 }, // MIPS o32
  "8/64": { exit: [0x24040000, 0x240213c2, 0x0000000c], flags: 0x80000000 }, // MIPS n64
  "20/32": { exit: [0x38000001, 0x38600000, 0x44000002] }, // PowerPC
  "21/64": { exit: [0x38000001, 0x38600000, 0x44000002], flags: 2 }, // PowerPC, ELFv2
  "22/64": { exit: "a72900000a01" }, // s390x
  "40/32": { exit: [0xe3a00000, 0xe3a07001, 0xef000000], flags: 0x05000000 }, // ARM EABI
  "62/64": { exit: "b83c00000031ff0f05" }, // x86-64
  "183/64": { exit: [0xd2800000, 0xd2800ba8, 0xd4000001] }, // AArch64
  "243/64": { exit: [0x00000513, 0x05d00893, 0x00000073] }, // RISC-V
  "258/64": { exit: [0x03800004, 0x0381740b, 0x002b0000], flags: 0x43 }, // LoongArch
};

const LOAD_ADDRESS = 0x400000;

/** A static ELF executable that exits with 0: one header, one segment, three instructions. */
export function exitProgram(arch: Architecture): Buffer {
  const code = CODE[`${arch.elfMachine}/${arch.bits}`];
  if (!code) throw new Error(`there is no probe program for ${arch.name}`);
  const int = (bytes: number, value: number): Buffer => {
    const big = Buffer.from(value.toString(16).padStart(bytes * 2, "0"), "hex");
    return arch.endian === "big" ? big : big.reverse();
  };
  const wide = arch.bits === 64;
  const word = (value: number): Buffer => int(arch.bits / 8, value);
  const text =
    typeof code.exit === "string"
      ? Buffer.from(code.exit, "hex")
      : Buffer.concat(code.exit.map((op) => int(4, op)));
  const [headerSize, segmentSize] = wide ? [64, 56] : [52, 32];
  const textOffset = headerSize + segmentSize;
  const fileSize = textOffset + text.length;

  const identity = Buffer.alloc(16);
  identity.set([0x7f, 0x45, 0x4c, 0x46, wide ? 2 : 1, arch.endian === "big" ? 2 : 1, 1]);
  const header = [
    identity,
    int(2, 2), // ET_EXEC
    int(2, arch.elfMachine),
    int(4, 1), // version
    word(LOAD_ADDRESS + textOffset), // entry point
    word(headerSize), // program headers
    word(0), // no section headers
    int(4, code.flags ?? 0),
    ...[headerSize, segmentSize, 1, 0, 0, 0].map((value) => int(2, value)),
  ];
  const readAndExecute = int(4, 5);
  const placement = [0, LOAD_ADDRESS, LOAD_ADDRESS, fileSize, fileSize].map(word);
  const segment = [
    int(4, 1), // PT_LOAD
    ...(wide ? [readAndExecute, ...placement] : [...placement, readAndExecute]),
    word(0x10000), // alignment
  ];
  return Buffer.concat([...header, ...segment, text]);
}
