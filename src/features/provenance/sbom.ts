// A CycloneDX 1.6 bill of materials, in JSON.

import { type CheckedFile, sha256 as sha256Of } from "../../base/hash.js";
import { withoutEpoch } from "../../model/debian/version.js";
import type { Material } from "./materials.js";
import { DEBFARM_VERSION, SIGNABLE, type Upload } from "./materials.js";
import { debPurl } from "./purl.js";

const PACKAGE_FILE = /^([^_]+)_([^_]+)_([^_.]+)\.[ud]?deb$/;

interface Component {
  type: "application" | "library" | "container" | "file";
  "bom-ref": string;
  name: string;
  version?: string;
  scope?: "required" | "excluded";
  hashes?: { alg: "SHA-256"; content: string }[];
  purl?: string;
  properties?: { name: string; value: string }[];
}

/** `excluded` is CycloneDX's word for what is used to build, but is no part of the result. */
const BUILD_ONLY: Partial<Record<Material["kind"], Pick<Component, "type" | "scope">>> = {
  image: { type: "container", scope: "excluded" },
  installed: { type: "library", scope: "excluded" },
  index: { type: "file", scope: "excluded" },
  toolchain: { type: "application", scope: "excluded" },
  native: { type: "library", scope: "excluded" },
};

export function sbomOf({ resolved: { job }, details, files, materials }: Upload): object {
  const { release, settings } = job.target;
  const source = { name: job.name.package, version: job.version };
  const purl = debPurl(release, { ...source, arch: "source" });
  const outputOf = ({ name: file, sha256 }: CheckedFile): Component => {
    const facts = { "bom-ref": file, hashes: hashesOf(sha256), properties: propertiesOf({ kind: "output" }) };
    const [, name, written, arch] = PACKAGE_FILE.exec(file) ?? [];
    if (!name || !written || !arch) return { type: "file", name: file, ...facts };
    const version = written === withoutEpoch(job.version) ? job.version : written;
    return { type: "application", name, version, purl: debPurl(release, { name, version, arch }), ...facts };
  };
  const outputs = files.filter(({ name }) => !SIGNABLE.test(name)).map(outputOf);
  const inputs = [...new Map(materials.map(componentOf).map((each) => [each["bom-ref"], each])).values()];
  const shipped = inputs.filter(({ scope }) => scope === "required").map((each) => each["bom-ref"]);
  const content = {
    metadata: {
      timestamp: details.execution?.finishedOn,
      lifecycles: [{ phase: "build" }],
      tools: { components: [{ type: "application", name: "debfarm", version: DEBFARM_VERSION }] },
      component: { type: "application", "bom-ref": purl, ...source, purl },
      properties: propertiesOf({
        target: job.target.id,
        network: String(settings.record ? "record" : settings.network),
      }),
    },
    components: [...outputs, ...inputs],
    dependencies: [{ ref: purl, dependsOn: [...outputs.map((each) => each["bom-ref"]), ...shipped] }],
    // A build with the network on may have downloaded anything.
    ...(settings.network && { compositions: [{ aggregate: "incomplete", assemblies: [purl] }] }),
  };
  return {
    bomFormat: "CycloneDX",
    specVersion: "1.6",
    serialNumber: serialOf(content),
    version: 1,
    ...content,
  };
}

function componentOf({ kind, name, version, purl, sha256, source }: Material): Component {
  return {
    ...(BUILD_ONLY[kind] ?? { type: purl ? "library" : "file", scope: "required" }),
    // One name and version can stand for two files: those of two registries, or a package's own last release.
    "bom-ref": [kind, purl ?? name, sha256?.slice(0, 12)].filter(Boolean).join(" "),
    name,
    version,
    purl,
    ...(sha256 && { hashes: hashesOf(sha256) }),
    properties: propertiesOf({ kind, ...(source && { source }) }),
  };
}

function hashesOf(content: string): Component["hashes"] {
  return [{ alg: "SHA-256", content }];
}

function propertiesOf(values: Record<string, string>): Component["properties"] {
  return Object.entries(values).map(([name, value]) => ({ name: `debfarm:${name}`, value }));
}

/** A UUID of version 4's shape that follows from the content, so that an unchanged bill is not written again. */
function serialOf(content: object): string {
  return sha256Of(JSON.stringify(content)).replace(
    /^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/,
    "urn:uuid:$1-$2-4$3-8$4-$5",
  );
}
