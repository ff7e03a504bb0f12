import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import { parseDeb822 } from "../../model/debian/deb822.js";
import { KNOWN_CODENAMES } from "../../model/distros/distros.js";
import { cachedJson, cachePath } from "../../system/cache/cache.js";
import { type Installed, installedOf, packageOf } from "../apt/package.js";
import { runScript } from "../apt/runner.js";
import type { Layer } from "./layer.js";
import type { Recipe } from "./recipe.js";
import type { ImageStore } from "./store.js";

interface Contents {
  installed: Installed;
  /** In base64. */
  keyring?: string;
  codename?: string;
}

/** Reads what is installed in an image that we did not put together from .debs. */
export async function inspectImage(
  images: ImageStore,
  { target, rootArch }: Recipe,
  layer: Layer & { id: string },
  reporter: Reporter,
): Promise<{ installed: Installed; keyring?: Buffer }> {
  const keyringPath = "path" in target.release.keyring ? target.release.keyring.path : "";
  const record = cachePath(images.workspace.cache, "solutions", `${digestOf([layer.id, keyringPath])}.json`);
  const refuse = (message: string): DebfarmError =>
    new DebfarmError("input", {
      kind: "wrong-image",
      message,
      hint: `Use an image of ${target.release.distro} ${target.release.codename}; \`image\` can hold {{codename}}.`,
      place: target.place,
    });

  const contents = await images.engine.work.once(`inspect ${record}`, reporter, (shared) => {
    const apt = images.apt({ arch: rootArch, layer: async () => layer });
    return cachedJson(record, () =>
      runScript(apt, { script: "inspect.sh", args: [keyringPath] }, shared, ({ ok, out }) =>
        ok ? readContents(out) : Promise.reject(refuse("the base image has no dpkg database")),
      ),
    );
  });

  const { installed, keyring, codename } = contents;
  if (codename && codename !== target.release.codename && isOtherRelease(codename, target.release.codename)) {
    throw refuse(`the base image is one of ${codename}, not of ${target.release.codename}`);
  }
  return { installed, keyring: keyring ? Buffer.from(keyring, "base64") : undefined };
}

/** sid calls itself by the next release's name, and a derivative may by its parent's. */
function isOtherRelease(found: string, wanted: string): boolean {
  return wanted !== "sid" && [found, wanted].every((codename) => KNOWN_CODENAMES.includes(codename));
}

async function readContents(out: string): Promise<Contents> {
  const optional = (name: string, encoding: BufferEncoding): Promise<string | undefined> =>
    readFile(join(out, name), encoding).catch(() => undefined);
  const stanzas = parseDeb822(
    await readFile(join(out, "status"), "utf8"),
    "the image's /var/lib/dpkg/status",
  );
  const present = stanzas.filter((stanza) => stanza.get("status")?.endsWith(" installed"));
  return {
    installed: installedOf(present.map((stanza) => packageOf(stanza))),
    keyring: await optional("keyring", "base64"),
    codename: /^VERSION_CODENAME="?(\w+)/m.exec((await optional("os-release", "utf8")) ?? "")?.[1],
  };
}
