import type { Fetch } from "../../model/downloads.js";
import { FETCHERS } from "../fetch/fetchers.js";
import type { Context, Renderer } from "./context.js";
import type { Tree } from "./tree.js";

/** `treeOf` says where a key was written, since a target's map merges with that of the defaults. */
export function resolveFetch(
  written: Record<string, unknown[] | undefined> = {},
  treeOf: (key: string) => Tree,
  templates: Renderer,
  context: Context,
): Fetch {
  const entries = FETCHERS.map(([key, { read }]) => [
    key,
    read(written[key] ?? [], treeOf(key), templates, context),
  ]);
  return Object.fromEntries(entries);
}
