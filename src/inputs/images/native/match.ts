import { upstreamVersion } from "../../../model/debian/version.js";
import { exactVersionsIn, type Package } from "../../apt/package.js";
import type { Swappable } from "./toolchain.js";

/** Sources of the C and C++ runtime. A distro's changes to these fix faults and tune for processors. */
const RUNTIMES = /^(glibc|gcc-\d+)$/;
/** Sources of libraries that serve logins, terminals, permissions and the network, and shape no output. */
const WITHOUT_OUTPUT =
  /^(libselinux|acl|attr|libcap2|libcap-ng|systemd|audit|pam|libxcrypt|libseccomp|ncurses|readline|libedit|curl|gnutls28|openssl|krb5|openldap|libssh2?|nghttp[23])$/;

export type Match = { packages: Package[] } | { reason: string };

/**
 * The native packages that can stand in for an installed one. They, and every library that both
 * sides have, must come from the same source version: a patch on one side alone can change the output.
 * Only the two kinds of library above may differ.
 */
export function matchNative(
  swappable: Pick<Swappable, "package" | "native" | "isTriedOut">,
  installed: Map<string, Package>,
  offered: Map<string, Package>,
): Match {
  const packages = new Map<string, Package>();
  const queue = [...swappable.native];
  for (const name of queue) {
    const native = offered.get(name);
    if (!native) return { reason: `the release has no ${name} for the engine's architecture` };
    if (packages.has(name)) continue;
    const own = installed.get(name === swappable.native[0] ? swappable.package : name);
    if (own && !isAlike(own, native, swappable.isTriedOut && swappable.native.includes(name))) {
      const other = originsOf(native).find((origin) => origin.split(" ")[0] === sourceOf(own).split(" ")[0]);
      return {
        reason: `${own.name} is built from ${sourceOf(own)}, the native ${name} from ${other ?? sourceOf(native)}`,
      };
    }
    packages.set(name, native);
    queue.push(...dependenciesOf(native).filter((dependency) => isLibrary(offered.get(dependency))));
  }
  return { packages: [...packages.values()] };
}

function isAlike(own: Package, native: Package, isTriedOut = false): boolean {
  const [source = "", version = ""] = sourceOf(own).split(" ");
  if (WITHOUT_OUTPUT.test(source)) return true;
  const mayBePatched = isTriedOut || (RUNTIMES.test(source) && isLibrary(own));
  const essence = (each: string): string => (mayBePatched ? upstreamVersion(each) : each);
  return originsOf(native).some((origin) => {
    const [name, nativeVersion = ""] = origin.split(" ");
    return name === source && essence(nativeVersion) === essence(version);
  });
}

export function byName(packages: Package[]): Map<string, Package> {
  return new Map(packages.map((found) => [found.name, found]));
}

/** "name version" */
export function sourceOf({ name, version, fields }: Package): string {
  const [, source = name, sourceVersion = version] = /^(\S+)(?: \((.+)\))?/.exec(fields.source ?? "") ?? [];
  return `${source} ${sourceVersion}`;
}

/** A cross compiler has a source package of its own, and names gcc's in Built-Using. */
function originsOf(native: Package): string[] {
  const used = exactVersionsIn(native.fields["built-using"]);
  return [sourceOf(native), ...used.map(([name, version]) => `${name} ${version}`)];
}

function dependenciesOf({ fields }: Package): string[] {
  return (
    `${fields["pre-depends"] ?? ""},${fields.depends ?? ""}`.match(/(?<=^|[,|]\s*)[a-z0-9][\w.+-]+/g) ?? []
  );
}

function isLibrary(found: Package | undefined): boolean {
  if (!found || found.arch === "all" || /-(dev|base|common|mgc)$/.test(found.name)) return false;
  return found.name.startsWith("lib") || found.name === "zlib1g";
}
