import { readFileSync } from "node:fs";
import { diagnose } from "../../src/core/diagnose/diagnose.js";
import type { Evidence } from "../../src/core/diagnose/evidence.js";
import type { Target } from "../../src/model/matrix.js";

export const target = {
  id: "debian/trixie/arm64",
  arch: "arm64",
  release: { distro: "debian", codename: "trixie", number: "13" },
  place: { file: "/project/matrix.yaml" },
  settings: {
    network: false,
    profiles: [],
    fetch: { npm: [], pip: [], files: [] },
    timeoutSeconds: 7200,
    limits: { processes: 64, logBytes: 2 ** 20, silenceSeconds: 90 },
  },
} as unknown as Target;

export const GIVES_UP = [
  "make[1]: *** [Makefile:2: all] Error 1",
  "dh_auto_build: error: make -j2 returned exit code 2",
  "make: *** [debian/rules:4: binary] Error 25",
];

export function sourceWith(facts: object = {}, tracked: string[] = []) {
  return {
    root: "/project",
    files: tracked.map((path) => ({ path })),
    packaging: { folder: "/project/debian" },
    absentSubmodules: [],
    unstaged: async () => [],
    ...facts,
  } as unknown as Evidence["source"];
}

export function explain(lines: string[], more: Partial<Evidence> = {}, unstaged: string[] = []) {
  const source = sourceWith({ unstaged: async () => unstaged });
  return diagnose({ lines, target, selection: target.id, strategy: "native", source, ...more });
}

/** The output of real builds on trixie, with debhelper's dumps cut down. */
export function recorded(name: string) {
  return readFileSync(new URL(`../fixtures/failures/${name}.txt`, import.meta.url), "utf8").split("\n");
}
