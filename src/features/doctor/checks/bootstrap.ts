import { existsSync } from "node:fs";
import { findProgram } from "../../../base/files.js";
import type { CheckContext, Finding } from "../finding.js";
import { hasApt } from "../finding.js";

/** The programs that bootstrapping needs, and the package of each. */
const TOOLS = { "apt-get": "apt", "dpkg-deb": "dpkg", gpgv: "gpgv" };

/** Without apt's tools, base images are pulled. That is a problem only where the matrix forbids pulling. */
export async function checkBootstrap({ env, matrix }: CheckContext): Promise<Finding[]> {
  const subject = "bootstrap";
  const required = matrix?.targets.some(({ settings }) => settings.base === "bootstrap");
  if (!hasApt(env)) {
    const detail = "this host has no apt, so base images can only be pulled from a registry";
    const hint = required ? "Take `base: bootstrap` out of the matrix." : undefined;
    return [{ subject, status: required ? "problem" : "ok", detail, hint }];
  }

  const findings: Finding[] = [];
  const status = required ? "problem" : "warning";
  // Keys that debfarm knows by their fingerprints are downloaded.
  const keyrings =
    matrix?.targets.flatMap(({ release: { keyring, keys }, settings }) =>
      "path" in keyring && !keys && !settings.image && settings.base !== "pull" ? [keyring] : [],
    ) ?? [];
  const absent = new Set(keyrings.filter(({ path }) => !existsSync(path)).map((keyring) => keyring.package));
  const packages = Object.entries(TOOLS).flatMap(([program, name]) =>
    findProgram(program, env) ? [] : [name],
  );
  if (packages.length > 0) {
    findings.push({ subject, status, detail: `${packages.join(", ")} not installed`, fix: { packages } });
  }
  // Not every host's archive has the other distros' keyrings, and one unknown name fails a whole installation.
  for (const name of absent) {
    const hint = `Install ${name} to make that distro's base from its signed archive.`;
    findings.push({ subject, status, detail: `${name} not installed`, hint });
  }
  return findings.length > 0
    ? findings
    : [{ subject, status: "ok", detail: "base images are made from the signed archive" }];
}
