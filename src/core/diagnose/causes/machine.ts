import type { Diagnosis } from "../evidence.js";
import { outOfMemory } from "../limits.js";
import { emulatorCrash, NETWORK_FAULT } from "../transient.js";
import { NOT_CROSS } from "../wording.js";

export const OUT_OF_DISK: Diagnosis = {
  kind: "out-of-disk",
  signs: [
    { line: /(?:error|^E): .*(?:[Nn]o space left on device|Disk quota exceeded|enough free space)/ },
    { line: /[Nn]o space left on device|Disk quota exceeded/, within: 10 },
  ],
  explain: () => ({
    message: "the build ran out of disk space",
    hint: "Free space on the engine's disk with `debfarm prune`, or run fewer builds at once with `-j 1`.",
  }),
};

export const OUT_OF_MEMORY: Diagnosis = {
  kind: "out-of-memory",
  signs: [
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
  signs: [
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
  strategies: ["qemu", "accelerated"],
  signs: [{ line: /qemu|QEMU|tcg|Segmentation fault|signal 11|status 139/ }],
  explain: ({ line, lines }, { target }) =>
    line === emulatorCrash(lines)
      ? {
          message: `a program crashed under QEMU while emulating ${target.arch}`,
          hint: "QEMU does this now and then: build again, or raise `retries`. If it is always the same program, that program may be at fault; else try a newer qemu-user-static or `--foreign cross`.",
        }
      : undefined,
};

export const CROSS: Diagnosis = {
  kind: "not-cross-buildable",
  strategies: ["cross"],
  signs: [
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

/** In a build that has the network. */
export const NETWORK_FAILURE: Diagnosis = {
  kind: "network",
  signs: [{ line: NETWORK_FAULT, within: 20 }],
  explain: ({ line }, { target }) =>
    target.settings.network
      ? {
          message: `a download failed: ${line.trim()}`,
          hint: "Check the address, the connection and the proxy variables, then build again.",
        }
      : undefined,
};
