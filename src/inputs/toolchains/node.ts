import { parseJson } from "../../base/failure.js";
import { isInSeries, type Maker, noToolchain, type ReleaseQuery } from "./maker.js";

const SITE = "https://nodejs.org/dist/";
const NAMES: Record<string, string> = { amd64: "x64", armhf: "armv7l", armv6: "armv6l", ppc64el: "ppc64le" };

export const node: Maker = {
  description: "A version of Node.js, such as `22`, `22.20.0` or `lts/jod`; or `auto`, which reads `.nvmrc`.",
  versions: /^(v?\d+(\.\d+){0,2}|lts\/(\*|[A-Za-z]+)|node)$/,
  replaces: /^(nodejs|npm|nodejs-dev|libnode-dev)$/,
  namedIn: [
    [".nvmrc", /^\s*([^\s#]+)/m],
    [".node-version", /^\s*([^\s#]+)/m],
  ],
  async find(query) {
    const version = await exactVersion(query);
    const url = `${SITE}v${version}/SHASUMS256.txt`;
    const name = `node-v${version}-linux-${NAMES[query.host] ?? query.host}.tar.gz`;
    const rows = ((await query.get(url)) ?? "").split("\n").map((row) => row.trim().split(/\s+/));
    const [sha256] = rows.find(([, listed]) => listed === name) ?? [];
    if (!sha256) throw noToolchain("node", query, url);
    return { version, archives: [{ url: `${SITE}v${version}/${name}`, sha256 }] };
  },
};

async function exactVersion(query: ReleaseQuery): Promise<string> {
  const wanted = query.version.replace(/^v/, "").toLowerCase();
  if (/^\d+\.\d+\.\d+$/.test(wanted)) return wanted;
  const listed = parseJson(await query.get(`${SITE}index.json`));
  // The newest comes first.
  const found = (Array.isArray(listed) ? listed : []).find(
    ({ version, lts }: { version: string; lts: string | false }) =>
      wanted.startsWith("lts/")
        ? lts && ["*", lts.toLowerCase()].includes(wanted.slice(4))
        : wanted === "node" || isInSeries(version, `v${wanted}`),
  );
  if (!found) throw noToolchain("node", query, `${SITE}index.json`);
  return found.version.slice(1);
}
