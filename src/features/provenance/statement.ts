// An in-toto Statement v1 whose predicate is SLSA provenance v1. docs/releasing.md#provenance defines the build type.
import { isDeepStrictEqual } from "node:util";
import type { CheckedFile } from "../../base/hash.js";
import type { Checkout } from "../../model/result.js";
import type { Material } from "./materials.js";
import { SIGNABLE, type Upload } from "./materials.js";

const BUILD_TYPE = "urn:debfarm:build-type:v1";
const BUILDER = "urn:debfarm:builder:self-hosted";
interface Descriptor {
  name: string;
  uri?: string;
  digest?: Record<string, string>;
  annotations?: Record<string, unknown>;
}

export function statementOf({ resolved, details, files, materials, checkouts: now }: Upload): object {
  const { job, invocation } = resolved;
  const { settings } = job.target;
  const { execution } = details;
  // A result is reused only for the very same files, so a commit made of them since is their better name.
  const checkouts = execution && now.some(({ dirty }) => dirty) ? execution.checkouts : now;
  const isElsewhere = execution && !isDeepStrictEqual(execution.checkouts, checkouts);
  return {
    _type: "https://in-toto.io/Statement/v1",
    subject: files.filter(({ name }) => !SIGNABLE.test(name)).map(describeFile),
    predicateType: "https://slsa.dev/provenance/v1",
    predicate: {
      buildDefinition: {
        buildType: BUILD_TYPE,
        externalParameters: {
          ...byRole(checkouts),
          ...(job.source.archive && { source: { archive: job.source.archive.name } }),
          included: job.source.included,
          package: job.name.package,
          version: job.version,
          target: job.target.id,
          build: job.makes,
          network: settings.network,
          ...(settings.record && { recorded: true }),
          ...(job.source.prepared && { prepared: true }),
          ...(details.incremental && { incremental: true }),
          profiles: settings.profiles,
          options: settings.options,
          install: settings.install,
          // A value may be a secret, and a short one can be guessed from its digest.
          env: Object.keys(settings.env).sort(),
        },
        internalParameters: {
          strategy: details.strategy,
          base: details.base?.method,
          command: ["dpkg-buildpackage", ...invocation.args],
          buildPath: invocation.tree,
          sourceDateEpoch: job.source.packaging.epoch,
          ...(isElsewhere && { ranFrom: byRole(execution.checkouts) }),
        },
        resolvedDependencies: [
          ...checkouts.flatMap(describeCheckout),
          { name: "staged files", digest: { debfarmTree: job.source.digest } },
          ...materials.map(describeMaterial),
        ],
      },
      runDetails: {
        builder: { id: BUILDER, ...(execution && { version: { debfarm: execution.debfarm } }) },
        metadata: execution && {
          invocationId: execution.id,
          startedOn: execution.startedOn,
          finishedOn: execution.finishedOn,
        },
        byproducts: files
          .filter(({ name }) => SIGNABLE.test(name))
          .map((file) => ({ ...describeFile(file), annotations: { signed: false } })),
      },
    },
  };
}

function byRole(checkouts: Checkout[]): Record<string, Omit<Checkout, "role">> {
  return Object.fromEntries(checkouts.map(({ role, ...state }) => [role, state]));
}

function describeFile({ name, sha256 }: CheckedFile): Descriptor {
  return { name, digest: { sha256 } };
}

function describeCheckout({ role, repository, commit, dirty }: Checkout): Descriptor[] {
  if (!commit) return [];
  const uri = repository && `git+${repository}@${commit}`;
  return [{ name: role, uri, digest: { gitCommit: commit }, annotations: { dirty } }];
}

function describeMaterial({ kind, name, purl, sha256 }: Material): Descriptor {
  return { name, uri: purl, ...(sha256 && { digest: { sha256 } }), annotations: { kind } };
}
