import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { extract, pack } from "tar-stream";
import { sha256 } from "../../src/base/hash.js";
import { architecture } from "../../src/model/distros/architectures.js";
import type { Container, ContainerSpec, Engine } from "../../src/system/engine/interface.js";

const PROGRAMS = ["sh", "cat", "sleep", "head", "env", "ls", "id", "getent", "tail", "stat"];

export const never = new AbortController().signal;

/** A reporter that keeps what it is told. */
export function recorder(signal = never, onLog = (_text: string) => {}) {
  const reporter = {
    signal,
    text: "",
    log(output: string | Buffer) {
      reporter.text += output;
      onLog(reporter.text);
    },
    progress() {},
  };
  return reporter;
}

export async function tarOf(files: Record<string, string | Buffer>, owner = 0) {
  const tar = pack();
  for (const [name, content] of Object.entries(files)) {
    tar.entry({ name, mode: 0o755, uid: owner, gid: owner, mtime: new Date(0) }, content);
  }
  tar.finalize();
  return buffer(tar);
}

export async function streamOf(files: Record<string, string | Buffer>, owner = 0) {
  return Readable.from([await tarOf(files, owner)]);
}

export async function untar(stream: Readable) {
  const files: Record<string, string> = {};
  const entries = extract();
  entries.end(await buffer(stream));
  for await (const entry of entries) files[entry.header.name] = (await buffer(entry)).toString();
  return files;
}

/** A root file system of a few megabytes: the host's shell and some tools, with their libraries. */
export function tinyRoot() {
  const files: Record<string, Buffer> = {};
  for (const program of PROGRAMS) {
    const path = execFileSync("which", [program], { encoding: "utf8" }).trim();
    files[`bin/${program}`] = readFileSync(path);
    for (const library of execFileSync("ldd", [path], { encoding: "utf8" }).match(/\/\S+/g) ?? []) {
      files[library.slice(1)] ??= readFileSync(library);
    }
  }
  return tarOf(files);
}

export async function tinyImage(engine: Engine) {
  const root = await tinyRoot();
  const tag = `debfarm/test-tiny:${sha256(root).slice(0, 12)}`;
  const arch = architecture(engine.facts.arch);
  if (!(await engine.findImage(tag))) {
    const context = await streamOf({ Dockerfile: "FROM scratch\nADD root.tar /\n", "root.tar": root });
    await engine.buildImage({ context, tag, arch, online: false }, recorder());
  }
  const spec = (script: string, more: Partial<ContainerSpec> = {}): ContainerSpec => ({
    image: tag,
    arch,
    command: ["sh", "-c", script],
    online: false,
    ...more,
  });
  return { tag, arch, spec };
}

export async function outcomeOf(container: Container, onOutput = (_text: string) => {}) {
  let output = "";
  const exit = await container.run((chunk) => {
    output += chunk;
    onOutput(output);
  });
  return { ...exit, output };
}

export function runToEnd(
  engine: Engine,
  spec: ContainerSpec,
  signal = never,
  onOutput?: (text: string) => void,
) {
  return engine.withContainer(spec, signal, (container) => outcomeOf(container, onOutput));
}
