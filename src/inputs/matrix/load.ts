import { dirname, resolve } from "node:path";
import type { Matrix, RegistryAddress, SharedCacheSettings } from "../../model/matrix.js";
import { Catalogue } from "./catalogue.js";
import { Context } from "./context.js";
import { exists, listTargets, withoutExcluded } from "./entries.js";
import { checkFolder, findMatrixFile, findProjectFolder } from "./find.js";
import { implicitTargets } from "./implicit.js";
import { checkBuildCount } from "./limits.js";
import { allDistros } from "./own-distros.js";
import { readMatrixFile } from "./read-file.js";
import type { MatrixFile } from "./schema.js";
import { resolveOut, resolvePackages } from "./source-spec.js";
import { resolveTargets } from "./targets.js";
import { type Tree, treeAt } from "./tree.js";
import { validate } from "./validate.js";

export interface LoadOptions {
  cwd?: string;
  /** Relative to `cwd`. Default: matrix.yaml or matrix.yml, from `cwd` up to the repository's root. */
  file?: string;
  /** With no matrix file, these are the targets. */
  selectors?: string[];
  /** With no matrix file, the architecture of targets that name none. Default: the host's. */
  engineArch?: () => Promise<string>;
}

/** Reads and checks the matrix. A DebfarmError lists all that is wrong with it. */
export async function loadMatrix(options: LoadOptions = {}): Promise<Matrix> {
  const cwd = checkFolder(options.cwd ?? ".");
  const file = options.file === undefined ? findMatrixFile(cwd) : resolve(cwd, options.file);
  if (file === undefined) return withoutFile(findProjectFolder(cwd), options);
  const context = new Context(dirname(file));
  const tree = await readMatrixFile(file, context.problems);
  tree.value ??= new Map();
  return { file, ...resolveMatrix(validate(tree, context.problems), tree, context) };
}

async function withoutFile(root: string, { selectors = [], engineArch }: LoadOptions): Promise<Matrix> {
  const ids = await implicitTargets(root, selectors, engineArch ?? (async () => process.arch));
  const tree: Tree = { value: undefined, place: { file: root } };
  const matrix = resolveMatrix({ targets: ids }, tree, new Context(root));
  for (const part of [...matrix.packages, ...matrix.targets]) delete part.place;
  return matrix;
}

function resolveMatrix(written: MatrixFile, tree: Tree, context: Context): Matrix {
  const catalogue = new Catalogue(allDistros(written.distros, treeAt(tree, "distros"), context));
  context.require(
    written.targets,
    tree,
    "targets",
    "List at least one, such as targets: [debian/trixie/amd64].",
  );
  const listed = listTargets(written.targets ?? [], treeAt(tree, "targets"), catalogue, context);
  // Exclusion comes first: it is how a product sheds the pairs that do not exist.
  const kept = withoutExcluded(
    listed,
    written.exclude ?? [],
    treeAt(tree, "exclude"),
    catalogue,
    context,
  ).filter((each) => exists(each, context));
  const defaults = { written: written.defaults ?? {}, tree: treeAt(tree, "defaults") };
  const targets = resolveTargets(kept, defaults, context);
  const packages = resolvePackages(written, tree, context);
  checkBuildCount(targets.length * packages.length, treeAt(tree, "packages").place);
  const out = resolveOut(written.out, packages, treeAt(tree, "out"), context);
  const shared = written["shared-cache"];
  if (shared && !("origin" in shared))
    context.require(shared.registry, treeAt(tree, "shared-cache"), "registry", "Give it as REGISTRY/PATH.");
  const sharedCache = shared && sharedCacheFrom(shared);
  context.problems.throwIfAny();
  return { root: context.root, out, packages, targets, ...(sharedCache && { sharedCache }) };
}

/** From the matrix's key, in its short or long form. */
function sharedCacheFrom(
  written: RegistryAddress | { registry?: RegistryAddress; "read-only"?: boolean },
): SharedCacheSettings | undefined {
  if ("origin" in written) return { address: written, readOnly: false };
  return written.registry && { address: written.registry, readOnly: written["read-only"] ?? false };
}
