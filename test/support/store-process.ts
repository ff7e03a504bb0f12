// Uses the store from a process of its own, which a test can kill or give a failing disk.
import fs from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { withScratch } from "../../src/system/cache/cache.js";
import { withLock } from "../../src/system/cache/mutex.js";
import { holdCache } from "../../src/system/cache/prune.js";
import { Pool } from "../../src/system/net/pool.js";
import { openOutput } from "../../src/system/output/output.js";

const options = JSON.parse(process.argv[3]);
const { cache } = options;

async function stay() {
  console.log("ready");
  await sleep(600_000);
}

/** From the nth change to the disk on, the process is dead or the disk is full. */
function injectFault({ kind, at }: { kind: "kill" | "full"; at: number }) {
  const needSpace = ["writeFile", "copyFile"];
  let calls = 0;
  for (const name of kind === "full" ? needSpace : [...needSpace, "mkdir", "rename", "rm"]) {
    const real = fs[name];
    fs[name] = async (...args: unknown[]) => {
      if (++calls < at) return real(...args);
      if (kind === "kill") process.kill(process.pid, "SIGKILL");
      throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
    };
  }
}

const tasks = {
  lock: () => withLock(cache, "shared", undefined, stay),
  run: () => holdCache(cache).then(() => withScratch(cache, stay)),
  async count() {
    for (let turn = 0; turn < options.turns; turn++) {
      await withLock(cache, "shared", undefined, async () => {
        await fs.writeFile(options.file, String(Number(await fs.readFile(options.file, "utf8")) + 1));
      });
    }
  },
  async deliver() {
    // No folder is read-only for root.
    if (options.unprivileged && process.getuid?.() === 0) process.setuid?.(65534);
    const output = await openOutput(options.out, cache);
    if (options.fault) injectFault(options.fault);
    for (const { build, files } of options.builds) await output.deliver(build, files);
  },
  async download() {
    const pool = new Pool(cache, { offline: false, env: options.env });
    const reporter = { signal: new AbortController().signal, log() {}, progress() {} };
    await pool.fetchAll(options.downloads, reporter).finally(() => pool.close());
  },
};

tasks[process.argv[2]]().catch((error) => {
  console.error(error.failures?.[0].kind, error.message);
  process.exitCode = 1;
});
