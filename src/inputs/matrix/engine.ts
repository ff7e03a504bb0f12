import { DebfarmError } from "../../base/failure.js";
import { isContextName, parseEndpoint } from "../../system/engine/discovery/endpoint.js";
import { mistake } from "./problems.js";
import { matching } from "./values.js";

const HINT = "Give a Docker context's name, unix:///path/to/socket, tcp://host:port or ssh://user@host.";

const readContext = matching(/^[a-zA-Z0-9][\w.+-]*$/, "name of a Docker context", HINT);

/** Whether the engine exists is found out only when a target needs it. An address is never quoted: it may hold a password. */
export function readEngine(written: string): string {
  const text = written.trim();
  if (isContextName(text)) return readContext(text);
  if (/[\p{Cc}]/u.test(text)) throw mistake("`engine` is not an address", HINT);
  if (/^unix:\/\/[^/]/.test(text)) throw mistake("`engine` needs the socket's absolute path", HINT);
  try {
    parseEndpoint(text, "`engine`");
  } catch (error) {
    throw error instanceof DebfarmError ? mistake(error.message, HINT) : error;
  }
  return text;
}
