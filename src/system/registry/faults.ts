import type { IncomingMessage } from "node:http";
import { DebfarmError, parseJson } from "../../base/failure.js";
import { quote } from "../../model/debian/syntax.js";
import type { RegistryAddress } from "../../model/matrix.js";
import { transientStatus } from "../net/faults.js";

export const LARGEST_JSON_BYTES = 1 << 20;

/** The registry cannot be reached, stalls, or keeps failing. */
export function unreachable({ name }: RegistryAddress, cause: string, hint?: string): DebfarmError {
  return new DebfarmError("machine", {
    kind: "registry-unreachable",
    message: `cannot reach the registry of ${name}: ${cause}`,
    hint: hint ?? "Check its address, the connection and the proxy variables.",
  });
}

function denied({ name }: RegistryAddress, cause: string): DebfarmError {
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

/** The error for a status that the request cannot go on with. `secrets` are hidden, should the server repeat them. */
export async function unexpected(
  address: RegistryAddress,
  response: { status: number; message: IncomingMessage; bytes(limit: number): Promise<Buffer | undefined> },
  secrets: string[],
): Promise<Error> {
  const { status, message } = response;
  const fault = transientStatus(message);
  if (fault) return fault;
  const body = (await response.bytes(LARGEST_JSON_BYTES).catch(() => undefined)) ?? Buffer.alloc(0);
  if (status === 400 && /HTTP request (to an HTTPS server|was sent to HTTPS port)/.test(String(body)))
    return refused(address, "it speaks TLS only", "Start its address with https://.");

  const first = (parseJson(body) as { errors?: Record<string, unknown>[] } | undefined)?.errors?.[0];
  const words = [first?.code, first?.message, first?.detail]
    .filter((word) => typeof word === "string")
    .join(": ");
  const told = secrets.reduce((text, secret) => text.replaceAll(secret, "***"), words);
  const cause = `HTTP ${status}${told ? `, ${quote(told, 200)}` : ""}`;
  return status === 401 || status === 403 ? denied(address, cause) : refused(address, cause);
}
