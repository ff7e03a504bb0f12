import { mkdtemp, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { DebfarmError } from "../../base/failure.js";
import { sha256 } from "../../base/hash.js";
import type { Artifact } from "../../model/report.js";
import { artifactOf, fileIn, type IncomingFile } from "../../system/output/delivery.js";
import { type Built, unsignedArtifacts } from "../../system/output/manifest.js";
import { OutputFolder } from "../../system/output/output.js";
import type { BuildId } from "../../system/output/ownership.js";
import { unsignedText, withChecksums } from "./checksums.js";
import { gpgSign, type SigningKey } from "./gpg.js";
import type { Publishing } from "./steps.js";

/** Files are signed in this order, since each lists the checksums of those before it. */
const SIGNED = [".dsc", ".buildinfo", ".changes"];

export type Ready = BuildId & { built: Built };

/** Signs a build's files in the output folder, all or none. Returns the build as it then is. */
export async function signBuild(context: Publishing, key: SigningKey, build: Ready): Promise<Ready> {
  const { built } = build;
  const wanted = SIGNED.flatMap((ending) => built.artifacts.filter(({ path }) => path.endsWith(ending)));
  const already = built.signed?.by === key.fingerprint;
  const signed = already || context.dryRun ? build : await replaceWithSigned(context, key, build, wanted);
  for (const { path } of wanted) context.tell({ type: "signed", path, already });
  return signed;
}

/** Reads a file, and checks it against the manifest, because a running build may be replacing it. */
export async function readRecorded(folder: string, artifact: Artifact): Promise<Buffer> {
  const bytes = await readFile(join(folder, artifact.path)).catch(() => undefined);
  if (bytes && sha256(bytes) === artifact.sha256) return bytes;
  throw changedMeanwhile(artifact.path);
}

async function replaceWithSigned(
  context: Publishing,
  key: SigningKey,
  build: Ready,
  wanted: Artifact[],
): Promise<Ready> {
  const { folder, cache } = context;
  const drafts = await mkdtemp(join(context.scratch, "signed-"));
  const texts = new Map<string, Buffer>();
  const files: IncomingFile[] = [];
  for (const artifact of wanted) {
    const { name, file } = fileIn(folder, artifact);
    const text = withChecksums(unsignedText(await readRecorded(folder, artifact), file), texts);
    // dpkg wants a blank line between the stanza and the signature.
    const bytes = await gpgSign(context, key, "--clearsign", Buffer.concat([text, Buffer.from("\n")]));
    const source = { name, file: join(drafts, name), size: bytes.length, sha256: sha256(bytes) };
    await writeFile(source.file, bytes);
    texts.set(name, bytes);
    files.push({ path: artifact.path, source });
  }

  const now = new Map(files.map((file) => [file.path, artifactOf(file)]));
  const changed = {
    artifacts: build.built.artifacts.map((artifact) => now.get(artifact.path) ?? artifact),
    signed: { by: key.fingerprint, unsigned: unsignedArtifacts(build.built) },
  };
  await new OutputFolder(folder, cache).update((builds) => {
    const record = builds.get(build);
    if (!record?.built || !isDeepStrictEqual(record.built.artifacts, build.built.artifacts))
      throw changedMeanwhile(`${build.package} for ${build.target}`);
    return [{ record: { ...record, built: { ...record.built, ...changed } }, files }];
  });
  return { ...build, built: { ...build.built, ...changed } };
}

function changedMeanwhile(what: string): DebfarmError {
  return new DebfarmError("build", {
    kind: "output-changed",
    message: `${what} changed in the output folder while it was being published`,
    hint: "Wait for the running build to end, then publish again.",
  });
}
