import { readFile } from "node:fs/promises";
import { Spec, Validation } from "@cyclonedx/cyclonedx-library";
import { PackageURL } from "packageurl-js";
import { expect } from "vitest";
import { z } from "zod";
import type { BuildResult } from "../../src/model/report.js";
import type { Project } from "./project.js";

// The fields of in-toto's Statement v1 and of SLSA's provenance v1, which publish no JSON Schema.
const uri = z.string().regex(/^[a-z][a-z0-9+.-]*:\S+$/);
const digest = z.record(z.string(), z.string().regex(/^([0-9a-f]{40}|[0-9a-f]{64})$/));
const descriptor = z
  .strictObject({
    name: z.string(),
    uri: uri.optional(),
    digest: digest.optional(),
    annotations: z.record(z.string(), z.unknown()).optional(),
  })
  .refine((each) => each.uri || each.digest);
const statement = z.strictObject({
  _type: z.literal("https://in-toto.io/Statement/v1"),
  subject: z.array(z.strictObject({ name: z.string(), digest })).min(1),
  predicateType: z.literal("https://slsa.dev/provenance/v1"),
  predicate: z.strictObject({
    buildDefinition: z.strictObject({
      buildType: uri,
      externalParameters: z.record(z.string(), z.unknown()),
      internalParameters: z.record(z.string(), z.unknown()),
      resolvedDependencies: z.array(descriptor),
    }),
    runDetails: z.strictObject({
      builder: z.strictObject({ id: uri, version: z.record(z.string(), z.string()) }),
      metadata: z.strictObject({
        invocationId: z.string(),
        startedOn: z.iso.datetime(),
        finishedOn: z.iso.datetime(),
      }),
      byproducts: z.array(descriptor),
    }),
  }),
});

interface Component {
  "bom-ref": string;
  name: string;
  version?: string;
  scope?: string;
  purl?: string;
  hashes?: { content: string }[];
}

interface Sbom {
  metadata: { component: Component };
  components: Component[];
  dependencies: { ref: string; dependsOn: string[] }[];
  compositions?: object[];
}

function readBeside(
  project: Project,
  result: BuildResult,
  suffix: string,
  changes = result.artifacts.at(-1),
) {
  const path = changes?.path.replace(/changes$/, suffix) ?? "";
  expect(result.companions?.map((each) => each.path)).toContain(path);
  return readFile(project.path("debs", path), "utf8");
}

export async function readStatement(
  project: Project,
  result: BuildResult,
  changes?: BuildResult["artifacts"][0],
) {
  const { subject, predicate } = statement.parse(
    JSON.parse(await readBeside(project, result, "intoto.json", changes)),
  );
  return { subject, ...predicate.buildDefinition, ...predicate.runDetails };
}

/** Checked against CycloneDX's own schema, and for what a schema cannot say. */
export async function readSbom(project: Project, result: BuildResult, changes?: BuildResult["artifacts"][0]) {
  const text = await readBeside(project, result, "cdx.json", changes);
  expect(await new Validation.JsonStrictValidator(Spec.Version.v1dot6).validate(text)).toBeNull();
  const sbom: Sbom = JSON.parse(text);
  const components = [sbom.metadata.component, ...sbom.components];
  const refs = components.map((each) => each["bom-ref"]);
  expect(new Set(refs).size).toBe(refs.length);
  expect(refs).toEqual(
    expect.arrayContaining(sbom.dependencies.flatMap(({ ref, dependsOn }) => [ref, ...dependsOn])),
  );
  for (const { purl, name, version } of components) {
    if (!purl) continue;
    const parsed = PackageURL.fromString(purl);
    const whole =
      parsed.type === "npm" && parsed.namespace ? `${parsed.namespace}/${parsed.name}` : parsed.name;
    expect([whole, parsed.version]).toEqual([name, version]);
  }
  return sbom;
}
