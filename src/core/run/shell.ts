import { existsSync } from "node:fs";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { type Reporters, silentReporter } from "../../base/reporter.js";
import { stageSource } from "../../inputs/source/stage.js";
import { architecture } from "../../model/distros/architectures.js";
import type { ShellOptions } from "../../model/options.js";
import { readManifest } from "../../system/output/manifest.js";
import { isInstallable, withBuiltDebs } from "../build/built-debs.js";
import { containerSpec, putInputs } from "../build/container.js";
import { findFailedTree } from "../build/failed-tree.js";
import type { Job } from "../build/job.js";
import type { Pipeline } from "../build/pipeline.js";
import { serving } from "../build/recorded.js";
import { buildCommandFor } from "../plan/jobs.js";
import { planJobs } from "../plan/plan-jobs.js";
import type { Notify, Session } from "../session.js";

/** Runs a command as the build user in the container that a job's build would get, and returns its exit code. */
export async function openShell(
  session: Session,
  pipeline: Pipeline,
  { out, ...found }: { job: Job; before: Job[]; out: string },
  options: Pick<ShellOptions, "terminal" | "command" | "clean" | "foreign"> & {
    reporter: Reporters;
    notice: Notify;
  },
): Promise<number> {
  const { workspace, policy, signal } = session;
  const { terminal, reporter, notice } = options;
  const { made } = await planJobs(session, pipeline, found.before, { wanted: found.job.needs });
  for (const need of found.before.filter(({ id }) => !made.has(id))) {
    made.set(need.id, { job: need, debs: await lastDebs(out, need, found.job) });
    notice(`${need.id} is not up to date; using the packages that it last left in the output folder`);
  }
  const job = withBuiltDebs(found.job, made);
  const images = pipeline.imagesFor(job.target, policy);
  await images.engine.confirm(architecture(job.target.arch));
  const engine = await images.engine.connect();
  const tree = options.clean
    ? undefined
    : await findFailedTree(workspace.cache, job, engine, options.foreign);
  const resolved = await pipeline.resolve(
    { ...job, foreign: tree?.foreign ?? job.foreign },
    policy,
    reporter,
  );
  if (tree)
    notice("this is the tree that the last build left when it failed; --clean stages the source anew");
  const { id: image } = tree?.image ?? (await images.ensure(resolved.environment.image, reporter));
  const sourceTar = tree ? undefined : await stageSource(workspace, job.source, reporter("stage"));

  const args = options.command?.length ? options.command : ["bash"];
  const spec = containerSpec(workspace.cache, resolved, {
    image,
    script: "shell.sh",
    args,
    cores: engine.facts.cpus,
  });
  const tty = Boolean(terminal.stdin.isTTY && terminal.stdout.isTTY);
  const env = { ...spec.env, ...(tty && { TERM: "xterm" }) };
  return engine.withContainer({ ...spec, env, interactive: { tty } }, signal, async (container) => {
    await putInputs(container, workspace.cache, resolved, sourceTar);
    const log = (line: string | Buffer): void =>
      void (/^debfarm: /.test(String(line)) && terminal.stderr.write(`${String(line).trimEnd()}\r\n`));
    return serving(
      container,
      resolved,
      { ...silentReporter(signal), log },
      async () => (await container.interact(terminal)).code,
    );
  });
}

/** The packages that a needed build last left in the output folder. A shell builds none. */
async function lastDebs(out: string, need: Job, job: Job): Promise<string[]> {
  const last = (await readManifest(out))?.builds.find(
    (build) => build.target === need.name.target && build.package === need.name.package,
  );
  const debs = last?.built?.artifacts
    .map(({ path }) => join(out, path))
    .filter((name) => isInstallable({ name }));
  if (debs?.every((file) => existsSync(file))) return debs;
  throw new DebfarmError("input", {
    kind: "not-built",
    message: `${job.id} needs ${need.id}, which has yet to be built`,
    hint: `Build it with \`${buildCommandFor(need)}\`.`,
  });
}
