import { anyOf } from "../base/text.js";

/** How programs word a fault of the network. */
export const NETWORK_FAULT = anyOf(
  /Temporary failure (?:resolving|in name resolution)|Could not resolve\b|Network is unreachable/,
  /Connection (?:failed|refused|reset|timed out)|(?:Could not|Unable to|Failed to) connect to/,
  /Error reading from server|Hash Sum mismatch|File has unexpected size|Mirror sync in progress/,
  /\b(?:408 +Request Time|429 +Too Many|500 +Internal Server|502 +Bad Gateway|503 +Service|504 +Gateway)/,
  /\b(?:EAI_AGAIN|ECONNRESET|ECONNREFUSED|ETIMEDOUT|ENETUNREACH)\b/,
  /TLS handshake timeout|i\/o timeout|Read timed out|connection (?:reset by peer|refused)|socket hang up/,
);

/** Whether an online step failed for the network's sake. A 404 or a bad signature would only come again. */
export function isNetworkFault(lines: string[]): boolean {
  return lines.some((line) => NETWORK_FAULT.test(line));
}
