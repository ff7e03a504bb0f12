import { DebfarmError } from "../../base/failure.js";
import type { Limits, Settings } from "../../model/matrix.js";
import { GIT_VALUES } from "../../model/source.js";
import { isContextName, parseEndpoint } from "../../system/engine/discovery/endpoint.js";
import type { KnownRelease } from "./catalogue.js";
import { resolveChecks } from "./checks.js";
import { type Context, renderer } from "./context.js";
import { resolveFetch } from "./fetch.js";
import type { Merged } from "./merged.js";
import { mistake } from "./problems.js";
import { resolveRepo } from "./repos.js";
import { BUILT_IN, type WrittenSettings } from "./schema.js";
import { treeAt } from "./tree.js";
import { matching, readDuration, readImage, readRelation, readSize } from "./values.js";

const HINT = "Give a Docker context's name, unix:///path/to/socket, tcp://host:port or ssh://user@host.";

const readContext = matching(/^[a-zA-Z0-9][\w.+-]*$/, "name of a Docker context", HINT);

export function releaseValues({ release }: KnownRelease, { written }: Merged): object {
  return {
    distro: release.distro,
    codename: release.codename,
    release: release.number,
    vars: written.vars ?? {},
  };
}

export function resolveSettings(
  known: KnownRelease,
  arch: string,
  merged: Merged,
  context: Context,
): Settings {
  const { written, treeOf } = merged;
  const templates = renderer({ ...releaseValues(known, merged), arch }, context);
  // The real version is known only once the changelog is read, but a slip in the template shows now.
  // It has no arch, as the targets of a release share their `Architecture: all` packages.
  const git = Object.fromEntries(GIT_VALUES.map((name) => [name, "1"]));
  const versionValues = { ...releaseValues(known, merged), version: "1", git };
  renderer(versionValues, context).read(written.version, treeOf("version"), String);
  const env = Object.entries(written.env ?? {});
  const envTemplates = env.flatMap(([name, value]) =>
    typeof value === "string" ? [] : [[name, value.template] as const],
  );
  for (const [name, template] of envTemplates)
    renderer({ ...versionValues, arch }, context).read(template, treeOf("env", name), String);
  checkBase(known, merged, context);
  const record = written.network === "record";
  const toolchains = Object.entries(written.toolchains ?? {}).filter((entry): entry is [string, string] =>
    Boolean(entry[1]),
  );
  const install = (written.install ?? []).flatMap(
    (item, index) =>
      templates.read(item, treeAt(treeOf("install"), index), (text) =>
        /\.[ud]?deb$/i.test(text)
          ? { file: context.existing(text, "the package") }
          : { relation: readRelation(text) },
      ) ?? [],
  );
  return {
    engine: templates.read(written.engine, treeOf("engine"), readEngine),
    foreign: written.foreign ?? BUILT_IN.foreign,
    version: written.version,
    base: written.base ?? BUILT_IN.base,
    image: templates.read(written.image, treeOf("image"), readImage),
    snapshots: written.snapshots,
    repos: (written.repos ?? []).flatMap(
      (repo, index) => resolveRepo(repo, treeAt(treeOf("repos"), index), templates, context) ?? [],
    ),
    install: install.flatMap(({ relation }) => relation ?? []),
    installFiles: install.flatMap(({ file }) => file ?? []),
    dockerfile: templates.read(written.dockerfile, treeOf("dockerfile"), (path) =>
      context.existing(path, "the template"),
    ),
    vars: written.vars ?? {},
    env: Object.fromEntries(env.filter((entry): entry is [string, string] => typeof entry[1] === "string")),
    ...(envTemplates.length > 0 && { envTemplates: Object.fromEntries(envTemplates) }),
    profiles: written.profiles ?? [],
    options: written.options ?? [],
    build: written.build ?? BUILT_IN.build,
    fetch: resolveFetch(written.fetch, (key) => treeOf("fetch", key), templates, context),
    network: written.network === true,
    ...(record && { record }),
    ...(written.mirrors && { mirrors: written.mirrors }),
    ...(written.hosts && { hosts: written.hosts }),
    ...((written.home ?? record) && { home: true }),
    ...(toolchains.length > 0 && { toolchains: Object.fromEntries(toolchains) }),
    ...(written["ignore-depends"] && { ignoreDepends: written["ignore-depends"] }),
    ...(written["build-compiler"] && { buildCompiler: true }),
    ccache: written.ccache ?? BUILT_IN.ccache,
    timeoutSeconds: written.timeout ?? readDuration(BUILT_IN.timeout),
    retries: written.retries ?? BUILT_IN.retries,
    limits: resolveLimits(written.limits),
    ...resolveChecks(merged, templates, context),
  };
}

function resolveLimits(written: WrittenSettings["limits"] = {}): Limits {
  return {
    memoryBytes: written.memory,
    processes: written.processes ?? BUILT_IN.processes,
    logBytes: written.log ?? readSize(BUILT_IN.log),
    outputBytes: written.output ?? readSize(BUILT_IN.output),
    silenceSeconds: written.silence ?? readDuration(BUILT_IN.silence),
    ...(written.requests && { requests: written.requests }),
    ...(written.downloads && { downloadBytes: written.downloads }),
  };
}

function checkBase({ release }: KnownRelease, { written, treeOf }: Merged, { problems }: Context): void {
  const { place } = treeOf("base");
  if (written.base === "bootstrap" && written.image) {
    problems.add(
      place,
      "`base: bootstrap` would leave `image` unused",
      "Remove one, or write `image: null` on this target.",
    );
  }
  if (written.base === "pull" && !written.image && !release.image && !treeOf("image").damaged) {
    problems.add(
      place,
      `${release.distro} has no official image to pull`,
      "Set `image`, or remove `base: pull`.",
    );
  }
}

/** Whether the engine exists is found out only when a target needs it. An address is never quoted: it may hold a password. */
function readEngine(written: string): string {
  const text = written.trim();
  if (isContextName(text)) return readContext(text);
  if (/[\p{Cc}]/u.test(text)) throw mistake("`engine` is not an address", HINT);
  if (/^unix:\/\/[^/]/.test(text)) throw mistake("`engine` needs the socket's absolute path", HINT);
  try {
    parseEndpoint(text, "`engine`");
  } catch (error) {
    throw error instanceof DebfarmError ? mistake(error.message, HINT) : error;
  }
  return text;
}
