import { DebfarmError } from "../../base/failure.js";
import type { RegistryAddress } from "./address.js";

/** The registry cannot be reached, stalls, or keeps failing. */
export function unreachable({ name }: RegistryAddress, cause: string, hint?: string): DebfarmError {
  return new DebfarmError("machine", {
    kind: "registry-unreachable",
    message: `cannot reach the registry of ${name}: ${cause}`,
    hint: hint ?? "Check its address, the connection and the proxy variables.",
  });
}

export function denied({ name }: RegistryAddress, cause: string): DebfarmError {
  return new DebfarmError("machine", {
    kind: "registry-denied",
    message: `access to ${name} was denied: ${cause}`,
    hint: `Run \`docker login ${name.split("/")[0]}\` as a user who has access to it.`,
  });
}

/** The registry answers, but not as the request needs. */
export function refused({ name }: RegistryAddress, cause: string, hint?: string): DebfarmError {
  return new DebfarmError("machine", {
    kind: "registry-refused",
    message: `the registry of ${name} refused a request: ${cause}`,
    hint: hint ?? "Check that it is an OCI registry, and that the path exists there and takes artifacts.",
  });
}

/** One stored thing is missing or not what it should be, which says nothing about the others. */
export function damaged({ name }: RegistryAddress, what: string, problem: string): DebfarmError {
  return new DebfarmError("build", {
    kind: "registry-damaged",
    message: `${what} in ${name} ${problem}`,
    hint: "Check the registry's storage, and who can write to it.",
  });
}
