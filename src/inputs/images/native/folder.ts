// What goes into an image's /.native: the engine's packages, and what makes their programs answer as the target.

import { scriptText } from "../../../base/scripts.js";
import type { TarEntry } from "../../../base/tar.js";
import type { Architecture } from "../../../model/distros/release.js";
import type { Package } from "../../apt/package.js";

const HELPERS = [
  ...["shim.c", "as_target.py", "hand_over.py", "plain_script.py"],
  ...["ask-compiler.sh", "keep-compilers.sh", "compile-server.c"],
];
const PYTHON_HOOK = "native/as-target.pth";

/** All the scripts that decide what is in that folder. */
export const NATIVE_SCRIPTS: string[] = [
  "workbench/unpack-native.sh",
  "workbench/unpack-deb.sh",
  "workbench/relocate.pl",
  "image/borrow-native.sh",
  PYTHON_HOOK,
  ...HELPERS.map((name) => `native/${name}`),
];

export function helperEntries({ multiarch, bits }: Architecture): TarEntry[] {
  return Object.entries({
    ...Object.fromEntries(HELPERS.map((name) => [name, scriptText(`native/${name}`)])),
    "as-target.pth": scriptText(PYTHON_HOOK).replace("@MULTIARCH@", multiarch),
    target: `${multiarch} ${bits}\n`,
  }).map(([name, content]) => ({ name: `files/.native/${name}`, content }));
}

/** For dockerfiles/workbench/unpack-native.sh. */
export function nativeArgs(native: Architecture, root: Architecture): string[] {
  return [native.multiarch, native.loader, native.name, root.name, root.triplet, root.multiarch];
}

/** Those that installing more packages has a use for: a Python, to byte-compile, and the libraries that come with it. */
export function usedToInstall(native: Package[]): Package[] {
  const isPython = ({ name }: Package): boolean => /^python3\.\d+-minimal$/.test(name);
  if (!native.some(isPython)) return [];
  return native.filter((each) => isPython(each) || /^z?lib/.test(each.name));
}
