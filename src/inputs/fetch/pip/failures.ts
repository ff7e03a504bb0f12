import { DebfarmError, type Failure } from "../../../base/failure.js";
import { NETWORK_FAULT } from "../../../model/network-fault.js";
import { placeOf, type Requirements } from "./requirements.js";

/** The exit code with which the scripts in dockerfiles/fetch/ say that there is no pip. */
const NO_PIP = 80;
const SHOWN_LINES = 15;

/** Why `pip download` failed, from its last lines. */
export function pipFailure(
  code: number,
  lines: string[],
  requirements: Requirements,
  target: string,
): DebfarmError {
  if (code === NO_PIP) {
    return new DebfarmError("input", {
      kind: "no-pip",
      message: `\`fetch.pip\` needs Python 3 and pip, and the build environment of ${target} lacks them`,
      hint: "Add python3-venv or python3-pip to Build-Depends, or to `install` in the matrix.",
    });
  }
  const failure = connectionFailure(lines) ?? requirementFailure(lines, requirements, target);
  return new DebfarmError("build", { ...failure, lines: lines.slice(-SHOWN_LINES) });
}

/** pip takes an index that it cannot reach for one that has nothing, so this is looked for first. */
export function connectionFailure(lines: string[]): Failure | undefined {
  const has = (sign: RegExp): boolean => lines.some((line) => sign.test(line));
  if (has(/CERTIFICATE_VERIFY_FAILED|suitable TLS CA certificate/)) {
    const hint = "To trust a private authority, name its file as `cert` in pip.conf or in PIP_CERT.";
    return { kind: "fetch-refused", message: "pip does not trust the index's certificate", hint };
  }
  if (has(/\b40[13] (Client )?Error|HTTP error 40[13]|prompt: User for/)) {
    const hint = "Check the credentials in the index's URL or in ~/.netrc.";
    return { kind: "fetch-refused", message: "the index refused pip's request", hint };
  }
  if (!has(NETWORK_FAULT) && !has(/Retrying \(Retry\(total=0|Max retries exceeded/)) return undefined;
  const hint = "Check the connection, and the index and proxy in pip.conf or the PIP_ variables.";
  return { kind: "network", message: "pip cannot reach its index", hint };
}

function requirementFailure(lines: string[], requirements: Requirements, target: string): Failure {
  const text = lines.join("\n");
  const [, changed, expected, got] =
    /DO NOT MATCH THE HASHES.*\n\s*(\S+).*\n\s*Expected (\w+ \w+)[\s\S]*?Got\s+(\w+)/.exec(text) ?? [];
  if (changed) {
    const name = changed.replace(/:$/, "");
    return {
      kind: "wrong-hash",
      message: `${name} has the hash ${got}, not ${expected}`,
      hint: `Each wheel has a hash of its own: list that of the file for ${target} too. If it is listed, find out why the file changed.`,
      place: placeOf(requirements, name),
    };
  }
  const unhashed = /In --require-hashes mode.*\n\s*(\S+)|required in --require-hashes mode.*\n\s*(\S+)/.exec(
    text,
  );
  if (unhashed) {
    const name = unhashed[1] ?? unhashed[2] ?? "";
    return {
      kind: "missing-hash",
      message: `${name} has no pinned version and hash, while other requirements have`,
      hint: "pip wants hashes for all or none. `pip-compile --generate-hashes` writes them.",
      place: placeOf(requirements, name),
    };
  }
  const missing = /No matching distribution found for (.+)/.exec(text)?.[1];
  if (missing) {
    const versions = /\(from versions: (.*)\)/.exec(text)?.[1] ?? "none";
    return {
      kind: "missing-wheel",
      message: `the index has no wheel or source distribution of ${missing} that fits ${target}`,
      hint:
        versions === "none"
          ? "Check the name, the index and its credentials. A project that has only wheels for other Pythons or processors needs one for this target, or a source distribution."
          : `Versions that fit: ${versions.split(", ").slice(-8).join(", ")}.`,
      place: placeOf(requirements, missing),
    };
  }
  const error = lines.find((line) => /^(ERROR|error): /.test(line))?.slice(7) ?? lines.at(-1);
  const hint = /subprocess-exited-with-error|metadata-generation-failed/.test(text)
    ? "A source distribution's own set-up failed. If it lacks a library or a compiler, add that to Build-Depends."
    : "Correct the requirements; the log has all that pip said.";
  const [, line, file] = /\(from line (\d+) of (.+)\)/.exec(text) ?? [];
  const place = file ? { file, line: Number(line) } : undefined;
  return { kind: "pip", message: `pip could not download the requirements: ${error}`, hint, place };
}
