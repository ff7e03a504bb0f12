import type * as z from "zod/mini";
import type { FetchedFile } from "../../model/downloads.js";
import type { BuildName } from "../../model/result.js";
import type { Source } from "../../model/source.js";
import type { ContainerSpec } from "../../system/engine/interface.js";
import type { Environment } from "../images/environment.js";
import type { ImageStore } from "../images/store.js";
import type { Context, Renderer } from "../matrix/context.js";
import { key, list, scalar } from "../matrix/schema-parts.js";
import { type Tree, treeAt } from "../matrix/tree.js";
import { readLine } from "../matrix/values.js";

/** Where a build container has what was fetched. */
export const FETCH_FOLDER = "/build/in/fetch";

/** A download that lies in the pool. */
export interface Item extends FetchedFile {
  /** Its path below FETCH_FOLDER. */
  path: string;
}

/** What one kind of `fetch` gives a build. */
export interface Fetched {
  items: Item[];
  /** Downloads that reach the build through its image. */
  inImage?: FetchedFile[];
  /** Small files that go with them, by their path below FETCH_FOLDER. */
  texts: Record<string, string>;
  /** What makes the build's tools look there. */
  env: Record<string, string>;
  /** Runs in the tree before the build, and then runs its own arguments, if any. */
  hook?: string[];
  /** For items whose checksums are known beforehand: puts them into the pool. A plan does without. */
  download?(): Promise<void>;
}

/** An item of a key under `fetch`: the absolute path of a file that lists downloads, or one download. */
export type FetchEntry = string | { url: string; sha256: string; path: string };

/** One kind of download. To add one, write its file and list it in fetchers.ts. */
export interface DownloadKind<Kind extends string = string> {
  /** Its name in the report, the lock file and the SBOM. */
  kind: Kind;
  /** Names a download where debfarm says what has changed. */
  label(file: FetchedFile): string;
  /** Undefined for a download that no registry knows. */
  packageUrl(file: FetchedFile): { path: string[]; qualifiers?: Record<string, string> } | undefined;
}

/** A kind that has a key under `fetch`. */
export interface Fetcher<Kind extends string = string, Entry = FetchEntry, Written = unknown>
  extends DownloadKind<Kind> {
  /** That of its key under `fetch`. */
  schema: z.ZodMiniType<Written[] | undefined>;
  read(written: Written[], tree: Tree, templates: Renderer, context: Context): Entry[];
  /** For a kind that chooses among versions: what it was asked for. A lock's choice holds until that changes. */
  asked?(entries: Entry[]): Promise<string[]>;
  fetch(entries: Entry[], request: FetchRequest): Promise<Fetched>;
}

/** The build that the downloads are for. */
export interface FetchRequest {
  name: BuildName;
  source: Source;
  environment: Environment;
  images: ImageStore;
  /** A container like the build's, which runs a script below /build/in. */
  containerSpec(run: { image: string; script: string; args: string[] }): ContainerSpec;
  /** The downloads of this kind that a lock holds the build to. */
  pinned?: FetchedFile[];
}

/** The `schema` and `read` of a kind whose entries are files of the project. */
export function listedInFiles(
  what: string,
  description: string,
): Pick<Fetcher<string, string, string>, "schema" | "read"> {
  return {
    schema: key(list(scalar(readLine)), description),
    read: (written, tree, templates, context) =>
      written.flatMap(
        (template, index) =>
          templates.read(template, treeAt(tree, index), (path) => context.existing(path, what)) ?? [],
      ),
  };
}
