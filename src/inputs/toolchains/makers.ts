import type { DownloadKind } from "../fetch/fetcher.js";
import { go } from "./go.js";
import type { Maker } from "./maker.js";
import { node } from "./node.js";
import { rust } from "./rust.js";

/** By their keys under `toolchains`. */
export const TOOLCHAIN_MAKERS: Record<string, Maker> = { rust, go, node };

export const toolchain: DownloadKind<"toolchain"> = {
  kind: "toolchain",
  label: ({ name, file }) => file ?? name,
  packageUrl: ({ name, url = "" }) => ({ path: ["generic", name], qualifiers: { download_url: url } }),
};
