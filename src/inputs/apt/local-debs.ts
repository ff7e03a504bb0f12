import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { DebfarmError } from "../../base/failure.js";
import { type CheckedFile, sha256OfFile } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import { parseDeb822 } from "../../model/debian/deb822.js";
import { cachedJson, cachePath } from "../../system/cache/cache.js";
import { type Package, packageOf } from "./package.js";
import { type AptRunner, runScript, sharedWorkOf } from "./runner.js";

const SAFE_IDENTITY = /^[a-z0-9][a-z0-9+.-]+ [\w.+:~-]+ [a-z0-9-]+$/;

/** A .deb on this machine, as a package that apt can choose. */
export function describeDeb(
  apt: AptRunner,
  given: string | CheckedFile,
  reporter: Reporter,
): Promise<Package> {
  const { file, sha256, size }: Partial<CheckedFile> & { file: string } =
    typeof given === "string" ? { file: given } : given;
  return sharedWorkOf(apt).once(`describe ${file} ${sha256}`, reporter, async (shared) => {
    const deb = {
      url: pathToFileURL(file).href,
      sha256: sha256 ?? (await sha256OfFile(file)),
      size: size ?? (await stat(file)).size,
    };
    const record = cachePath(apt.workspace.cache, "solutions", `${deb.sha256}.json`);

    const job = { script: "describe-deb.sh", links: { "package.deb": file } };
    const describe = (): Promise<Package> =>
      runScript(apt, job, shared, async ({ ok, output, out }) => {
        const [stanza] = ok ? parseDeb822(await readFile(join(out, "control"), "utf8"), file) : [];
        const found = stanza && packageOf(stanza);
        if (found && SAFE_IDENTITY.test(`${found.name} ${found.version} ${found.arch}`)) return found;
        throw new DebfarmError("input", {
          kind: "bad-deb",
          message: `${file} is not a Debian package`,
          hint: "Check it with `dpkg-deb --info`.",
          lines: output.trimEnd().split("\n"),
        });
      });
    return { ...(await cachedJson(record, describe)), deb };
  });
}
