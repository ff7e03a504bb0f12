import { NOT_CROSS } from "../../../inputs/apt/unmet.js";
import { architecture } from "../../../model/distros/architectures.js";
import { NETWORK_FAULT } from "../../../model/network-fault.js";
import type { Diagnosis } from "../evidence.js";
import { outOfMemory } from "../limits.js";
import { emulatorCrash } from "../log-patterns.js";

export const OUT_OF_DISK: Diagnosis = {
  kind: "out-of-disk",
  patterns: [
    { line: /(?:error|^E): .*(?:[Nn]o space left on device|Disk quota exceeded|enough free space)/ },
    { line: /[Nn]o space left on device|Disk quota exceeded/, within: 10 },
  ],
  explain: ({ line }) =>
    line.includes("/dev/shm")
      ? {
          message: "the build filled /dev/shm, which holds half as much as the engine has memory",
          hint: "Give the engine more memory, or have the build use less shared memory.",
        }
      : {
          message: "the build ran out of disk space",
          hint: "Free space on the engine's disk with `debfarm prune`, or run fewer builds at once with `-j 1`.",
        },
};

const SKIP_IT = "If a test needs that, skip the test, or all tests with `profiles: [nocheck]` in the matrix.";

/** What a container refuses, by the words of the programs that ask for it. */
const REFUSALS: [RegExp, string][] = [
  [
    /\bpersonality\b.*not permitted|disabling address space randomization: Operation not|unable to disable ASLR|CHECK failed: .*personality/,
    "turn off address space randomisation",
  ],
  [
    /\b(?:unshare|setns|CLONE_NEW[A-Z]+|[Nn]amespaces?)\b.*not permitted|No permissions to creat\w* (?:a )?new namespace/,
    "make a namespace",
  ],
  [/\b(?:ptrace|PTRACE_[A-Z]+)\b.*(?:not permitted|not implemented)/, "trace a process"],
  [
    /\b(?:io_uring\w*|add_key|keyctl\w*|userfaultfd|perf_event_open|bpf|mbind|[gs]et_mempolicy)\b.*not permitted/,
    "use a system call that the engine filters",
  ],
  [/\/dev\/(?:fuse|kvm|net\/tun)\b.*No such file|fuse: device not found/, "use a device of the host"],
];

export const ISOLATION: Diagnosis = {
  kind: "isolation",
  patterns: REFUSALS.map(([line]) => ({ line, within: 40 })),
  explain: ({ line }) => ({
    message: `the build tried to ${REFUSALS.find(([pattern]) => pattern.test(line))?.[1]}, which its container does not allow: ${line.trim()}`,
    hint: `That keeps builds apart from the machine, and no setting lifts it. ${SKIP_IT}`,
  }),
};

export const OPEN_FILE_LIMIT: Diagnosis = {
  kind: "open-file-limit",
  patterns: [
    { line: /Too many open files/, within: 20 },
    { line: /ulimit: (?:open files: cannot modify limit|error setting limit)/, within: 10 },
  ],
  explain: ({ line }) => ({
    message: `the build ran into a limit of its processes, such as 1024 open files: ${line.trim()}`,
    hint: "`ulimit -n NUMBER` in the failing step raises that up to the hard limit, which `ulimit -Hn` prints and is at least 16384.",
  }),
};

export const LARGE_FILES: Diagnosis = {
  kind: "large-file-support",
  patterns: [{ line: /Value too large for defined data type|\bEOVERFLOW\b/, within: 40 }],
  explain: ({ line }, { target }) =>
    architecture(target.arch).bits === 32
      ? {
          message: `a 32-bit program without large-file support met a 64-bit offset, as QEMU passes on from the engine's disk: ${line.trim()}`,
          hint: "Compile it with -D_FILE_OFFSET_BITS=64: `export DEB_BUILD_MAINT_OPTIONS = future=+lfs` in debian/rules does that. Or build on an engine that runs this architecture natively.",
        }
      : undefined,
};

export const OUT_OF_MEMORY: Diagnosis = {
  kind: "out-of-memory",
  patterns: [
    { line: /Killed signal terminated program|internal compiler error: Killed|terminated with signal 9/ },
    { line: /virtual memory exhausted|out of memory allocating|LLVM ERROR: out of memory/ },
    {
      line: /Cannot allocate memory|memory exhausted|^MemoryError|^Out of memory|std::bad_alloc/,
      within: 10,
    },
    { line: /heap out of memory|java\.lang\.OutOfMemoryError/, within: 40 },
    // Inside a container, SIGKILL from nowhere is the kernel's answer to a lack of memory.
    { line: /\*\*\* \[.*\] (?:Killed|Error 137)$/ },
  ],
  explain: (_, { target }) => outOfMemory(target),
};

export const PROCESS_LIMIT: Diagnosis = {
  kind: "process-limit",
  patterns: [
    { line: /\bCannot fork\b|can't start new thread|unable to create (?:new )?native thread/, within: 20 },
    { line: /(?:fork|posix_spawn|pthread_create|thread).*Resource temporarily unavailable/, within: 20 },
    { line: /^g?make(?:\[\d+\])?: .*Resource temporarily unavailable/, within: 20 },
  ],
  explain: (_, { target }) => ({
    message: `the build could not start another process or thread (its limit is ${target.settings.limits.processes})`,
    hint: "Look for a runaway loop or an unbounded `make -j`. If it needs that many, raise `limits.processes` in the matrix.",
  }),
};

export const EMULATOR_CRASH: Diagnosis = {
  kind: "emulator-crash",
  strategies: ["qemu", "accelerated", "hybrid"],
  patterns: [{ line: /qemu|QEMU|tcg|Segmentation fault|signal 11|status 139/ }],
  explain: ({ line, lines }, { target }) =>
    line === emulatorCrash(lines)
      ? {
          message: `a program crashed under QEMU while emulating ${target.arch}`,
          hint: "QEMU does this now and then: build again, or raise `retries`. If it is always the same program, that program may be at fault; else try a newer qemu-user-static or `--foreign cross`.",
        }
      : undefined,
};

export const OLD_EMULATOR: Diagnosis = {
  kind: "old-emulator",
  strategies: ["qemu", "accelerated", "hybrid"],
  patterns: [{ line: /^tar: .*: Function not implemented/ }],
  explain: ({ line }) => ({
    message: `the engine's QEMU lacks a system call that this release's tar uses: ${line.trim()}`,
    hint: "QEMU has openat2 from version 10 on. Install a newer one, or use `foreign: auto`, where tar runs natively.",
  }),
};

export const CROSS: Diagnosis = {
  kind: "not-cross-buildable",
  strategies: ["cross"],
  patterns: [
    { line: /error: cannot .* (?:while|when) cross compiling|invoked in cross-compiling mode/ },
    { line: /Can ?not run test applications in this cross environment|exe_wrapper is needed/ },
    { line: /Exec format error|cannot execute binary file|Could not open '\/lib\S*\/ld/, within: 10 },
    {
      line: /^qemu-[\w-]+: Could not open|^(?!\S*(?:sh|configure):)\S+: [1-9]: Syntax error: (?:word|"[()]") unexpected/,
      within: 10,
    },
    { line: /file in wrong format|Relocations in generic ELF|file format not recognized/, within: 20 },
    { line: /Unable to recognise the (?:format|architecture) of the input file/, within: 10 },
  ],
  explain: ({ line }, { target }) => ({
    message: `this package cannot be cross-built for ${target.arch}: ${line.trim()}`,
    hint: NOT_CROSS,
  }),
};

/** A download that failed in a build with `network: true`. */
export const NETWORK_FAILURE: Diagnosis = {
  kind: "network",
  patterns: [{ line: NETWORK_FAULT, within: 20 }],
  explain: ({ line }, { target }) =>
    target.settings.network
      ? {
          message: `a download failed: ${line.trim()}`,
          hint: "Check the address, the connection and the proxy variables, then build again.",
        }
      : undefined,
};
