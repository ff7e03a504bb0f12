// A source before and after its `prepare` step.
import { basename } from "node:path";
import { orUndefined } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import type { FetchedFile } from "../../model/downloads.js";
import type { SourceSpec, Target } from "../../model/matrix.js";
import type { Packaging, Source } from "../../model/source.js";
import { graftPackaging } from "./graft.js";
import type { History } from "./history.js";
import type { Tree } from "./tree.js";

export interface Prepared {
  tar: CheckedFile;
  fetched: FetchedFile[];
}

/** Runs a source's `prepare` for a target. Undefined if it has yet to run, and may not now. */
export type Preparer = (
  spec: SourceSpec,
  unprepared: Source,
  target: Target,
) => Promise<Prepared | undefined>;

/** 2000-01-01, for a source that has no commit to take its date from. */
const NO_DATE = 946_684_800;

/** Stands in for the packaging until that can be read. It is taken to have a package for every architecture. */
export async function standInPackaging(
  tree: Tree,
  {
    spec,
    history,
    folders,
    signal,
  }: { spec: SourceSpec; history: History; folders: string[]; signal: AbortSignal },
): Promise<Packaging> {
  const controls = [...folders, "debian"]
    .flatMap((folder) => tree.below(folder))
    .filter(({ path, kind }) => kind !== "link" && /\/control\b[^/]*$/.test(path));
  const texts = await Promise.all(controls.map((file) => tree.read(file, signal)));
  const written = /^Source:[ \t]*([a-z0-9][a-z0-9+.-]*)\s*$/m.exec(texts.join("\n"))?.[1];
  const name =
    written ??
    basename(spec.archive?.name ?? spec.path)
      .toLowerCase()
      .match(/[a-z0-9]+/g)
      ?.join("-") ??
    "source";
  return {
    name,
    version: "0",
    epoch: (!spec.archive && orUndefined(() => history.head().seconds)) || NO_DATE,
    changelog: Buffer.alloc(0),
    format: "3.0 (native)",
    relations: {},
    binaries: [{ name, architectures: ["any"] }],
    folder: spec.path,
    git: (value) => history.value(value),
  };
}

/** The prepared tree with its packaging as debian/. Undefined if it has no control file where one is looked for. */
export function withPreparedPackaging(
  tree: Tree,
  folders: string[],
): { tree: Tree; path: string } | undefined {
  const hasControl = (folder: string): boolean => tree.follow(`${folder}/control`) !== undefined;
  const path =
    folders.map((folder) => tree.resolve(folder) ?? folder).find((folder) => tree.below(folder).length > 0) ??
    "debian";
  const grafted = graftPackaging(tree, { tree, path });
  if (hasControl(path)) return { tree: grafted, path };
  // A step may write only the generated files to debian/, and leave the others in the packaging folder.
  return hasControl("debian")
    ? { tree: grafted.with(graftPackaging(tree, { tree, path: "debian" }).below("debian")), path }
    : undefined;
}
