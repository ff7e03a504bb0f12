import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import { runInPlainImage } from "../../core/build/plain-image.js";
import { withSession } from "../../core/session.js";
import { selectOneTarget } from "../../inputs/matrix/select.js";
import type { Matrix } from "../../model/matrix.js";
import { cacheFolder, withScratch } from "../../system/cache/cache.js";
import { withLockAt } from "../../system/cache/mutex.js";
import type { OutputStatus } from "../../system/output/status.js";
import { findSigningKey } from "./gpg.js";
import { checkRepositoryOptions } from "./repository/options.js";
import { planRepository, updateRepository } from "./repository/repository.js";
import { type Ready, signBuild } from "./sign.js";
import type { Publishing, PublishOptions, PublishStep } from "./steps.js";
import { changesToUpload, checkUploadHost, upload } from "./upload.js";

/** Not the lock for deliveries, which a passphrase prompt or an upload must not keep from a build. */
const LOCK = ".debfarm-publish-lock";

/**
 * Signs the builds in the output folder, adds them to an apt repository and uploads them. What it can
 * refuse, it refuses before it signs anything. Resolves to the steps that it took.
 */
export async function publishOutput(
  matrix: Matrix,
  options: PublishOptions,
  status: () => Promise<OutputStatus>,
): Promise<PublishStep[]> {
  checkOptions(options);
  const folder = resolve(options.out ?? matrix.out);
  if (!existsSync(folder)) throw nothingToPublish(folder);
  const { signal = new AbortController().signal, dryRun = false } = options;
  const cache = cacheFolder();
  const steps: PublishStep[] = [];
  const tell = (step: PublishStep): void => {
    steps.push(step);
    options.onStep?.(step);
  };
  const controlInContainer: Publishing["controlInContainer"] = (deb, id) =>
    withSession({ signal }, (session) => {
      const run = { script: "describe-deb.sh", links: { "package.deb": deb }, packages: [] };
      return runInPlainImage(session, selectOneTarget(matrix, id), run, async ({ ok, output, out }) => ({
        ok,
        stdout: ok ? await readFile(join(out, "control")) : Buffer.alloc(0),
        stderr: output,
      }));
    });
  const work = (): Promise<void> =>
    withScratch(cache, (scratch) =>
      takeSteps(
        { folder, cache, scratch, signal, dryRun, tell, controlInContainer },
        matrix,
        options,
        status,
      ),
    );
  await (dryRun ? work() : withLockAt(join(folder, LOCK), signal, work));
  return steps;
}

async function takeSteps(
  context: Publishing,
  matrix: Matrix,
  options: PublishOptions,
  status: () => Promise<OutputStatus>,
): Promise<void> {
  const { dput, repo, sourceOnly = false } = options;
  const ready = readyBuilds(context, await status());
  const uploads = dput === undefined ? [] : changesToUpload(ready, sourceOnly);
  const key = await findSigningKey(options.key, context.signal);
  const site = repo === undefined ? undefined : { ...options, repo: resolve(repo), key, matrix };
  if (site) await planRepository(context, site, ready);

  context.tell({ type: "key", fingerprint: key.fingerprint, user: key.user });
  const signed: Ready[] = [];
  for (const build of ready) signed.push(await signBuild(context, key, build));
  if (site) await updateRepository(context, site, signed);
  if (dput !== undefined) await upload(context, dput, uploads);
}

/** All of the selection or nothing: half a release can leave packages that cannot be installed. */
function readyBuilds(context: Publishing, { builds, missing }: OutputStatus): Ready[] {
  const problems = builds.flatMap((build) => build.problems);
  const [first, ...more] = problems.filter(({ kind }) => kind !== "not-in-matrix");
  if (first) throw new DebfarmError("build", first, ...more);

  const warn = (message: string): void => context.tell({ type: "warning", message });
  for (const { message } of problems) warn(`${message}, so it is left out`);
  const ready = builds.flatMap(({ built, problems, target, package: name }) =>
    built && problems.length === 0 ? [{ target, package: name, built }] : [],
  );
  if (ready.length === 0) throw nothingToPublish(context.folder);
  const unbuilt = missing.map((build) => `${build.package} for ${build.target}`);
  if (unbuilt.length > 0) warn(`not built, so not published: ${listed(unbuilt)}`);
  return ready;
}

function checkOptions(options: PublishOptions): void {
  const misuse = (message: string): DebfarmError =>
    new DebfarmError("input", { kind: "usage", message, hint: "See `debfarm publish --help`." });
  const { repo, url, origin, replaceKey, dput, sourceOnly, key } = options;
  if (key?.trim() === "") throw misuse("--key is empty");
  if (sourceOnly && dput === undefined) throw misuse("--source-only needs --dput");
  if ((url !== undefined || origin !== undefined || replaceKey) && repo === undefined)
    throw misuse("--url, --origin and --replace-key need --repo");
  if (repo !== undefined) checkRepositoryOptions(options);
  if (dput !== undefined) checkUploadHost(dput);
}

function nothingToPublish(folder: string): DebfarmError {
  return new DebfarmError("input", {
    kind: "nothing-to-publish",
    message: `${folder} has no build to publish`,
    hint: "Run `debfarm build` first. If it was given --out, give the same here.",
  });
}
