// What a registry's answers mean.

import { parseJson } from "../../base/or-undefined.js";
import { quote } from "../../model/debian/syntax.js";
import { passingStatus } from "../net/faults.js";
import type { RegistryAddress } from "./address.js";
import { denied, refused } from "./faults.js";
import type { Response } from "./wire.js";

const LARGEST_JSON_BYTES = 1 << 20;

export async function jsonOf(response: Response): Promise<unknown> {
  return parseJson(await response.bytes(LARGEST_JSON_BYTES));
}

/** The error for a status that the request cannot go on with. `secrets` are hidden, should the server repeat them. */
export async function unexpected(
  address: RegistryAddress,
  response: Response,
  secrets: string[],
): Promise<Error> {
  const { status, message } = response;
  const fault = passingStatus(message);
  if (fault) return fault;
  const body = (await response.bytes(LARGEST_JSON_BYTES).catch(() => undefined)) ?? Buffer.alloc(0);
  if (status === 400 && /HTTP request (to an HTTPS server|was sent to HTTPS port)/.test(String(body)))
    return refused(address, "it speaks TLS only", "Start its address with https://.");

  const first = (parseJson(body) as { errors?: { code?: unknown; message?: unknown }[] } | undefined)
    ?.errors?.[0];
  const words = [first?.code, first?.message].filter((word) => typeof word === "string").join(": ");
  const told = secrets.reduce((text, secret) => text.replaceAll(secret, "***"), words);
  const cause = `HTTP ${status}${told ? `, ${quote(told, 200)}` : ""}`;
  return status === 401 || status === 403 ? denied(address, cause) : refused(address, cause);
}
