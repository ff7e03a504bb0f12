import { DebfarmError } from "../../base/failure.js";
import type { Architecture } from "../../model/distros/release.js";

export interface ToolchainArchive {
  url: string;
  sha256: string;
}

export interface ReleaseQuery {
  /** As the matrix or the project's own file has it. */
  version: string;
  /** That of the image, and that of the packages. They differ in a cross build. ARMv6 is "armv6". */
  host: Architecture["name"];
  target: Architecture["name"];
  /** The text at one of the maker's URLs; undefined if there is none. */
  get(url: string): Promise<string | undefined>;
}

/** Says where one toolchain's releases are. To add one, write its file and list it in makers.ts. */
export interface Maker {
  /** For the matrix's reference, and the hint for a wrong version. */
  description: string;
  versions: RegExp;
  /** The Debian packages that it stands in for. */
  replaces: RegExp;
  /** For `auto`: the project's files that may name the version, each with a pattern whose group finds it. */
  namedIn: [file: string, version: RegExp][];
  /** The newest release that fits. */
  find(query: ReleaseQuery): Promise<{ version: string; archives: ToolchainArchive[] }>;
}

/** Whether `version` is `wanted`, or a later release of that series. */
export function isInSeries(version: string, wanted: string): boolean {
  return `${version}.`.startsWith(`${wanted}.`);
}

export function noToolchain(name: string, { version, host }: ReleaseQuery, url: string): DebfarmError {
  return new DebfarmError("input", {
    kind: "no-toolchain",
    message: `${url} lists no ${name} ${version} for ${host}`,
    hint: `Choose another version in \`toolchains\`, or leave ${name} out there to use the distro's.`,
  });
}
