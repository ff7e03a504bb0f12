import { parseJson } from "../../base/failure.js";
import { isInSeries, type Maker, noToolchain } from "./maker.js";

const SITE = "https://go.dev/dl/";
const NAMES: Record<string, string> = {
  armhf: "armv6l",
  armv6: "armv6l",
  i386: "386",
  ppc64el: "ppc64le",
  mips64el: "mips64le",
  mipsel: "mipsle",
};

interface Listed {
  version: string;
  files: { filename: string; sha256: string }[];
}

export const go: Maker = {
  description: "A version of Go, such as `1.25` or `1.25.1`; or `auto`, which reads `go.mod`.",
  versions: /^\d+\.\d+(\.\d+|(rc|beta)\d+)?$/,
  replaces: /^golang(-any|-go|-\d+\.\d+(-go)?)?$/,
  namedIn: [
    ["go.mod", /^toolchain\s+go(\S+)/m],
    ["go.mod", /^go\s+(\S+)/m],
  ],
  async find(query) {
    const index = `${SITE}?mode=json&include=all`;
    const listed = parseJson(await query.get(index));
    // The newest comes first.
    for (const { version, files } of Array.isArray(listed) ? (listed as Listed[]) : []) {
      const name = `${version}.linux-${NAMES[query.host] ?? query.host}.tar.gz`;
      const file =
        isInSeries(version, `go${query.version}`) && files.find(({ filename }) => filename === name);
      if (file) return { version: version.slice(2), archives: [{ url: SITE + name, sha256: file.sha256 }] };
    }
    throw noToolchain("go", query, index);
  },
};
