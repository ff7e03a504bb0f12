// The one definition of matrix.yaml: its types, its validation, matrix.schema.json and the tables in
// docs/matrix.md. To add a setting, add it to SETTINGS, use it in settings.ts, and run `npm run docs`.

import * as z from "zod/mini";
import { anyOf } from "../../base/text.js";
import { USUAL_LIMITS } from "../../model/answers.js";
import { CHECK_NAMES, LINTIAN_LEVELS } from "../../model/checks.js";
import { ARCHITECTURES } from "../../model/distros/architectures.js";
import { POCKETS, type Pocket } from "../../model/distros/distro.js";
import { DISTROS } from "../../model/distros/distros.js";
import { parseRegistryAddress } from "../../system/registry/address.js";
import { FETCHERS } from "../fetch/fetchers.js";
import { TOOLCHAIN_MAKERS } from "../toolchains/makers.js";
import { choice, described, flag, integer, key, list, map, scalar } from "./schema-parts.js";
import * as values from "./values.js";

export const BUILT_IN = {
  out: "debs",
  path: ".",
  packaging: "debian",
  foreign: "auto",
  base: "auto",
  pockets: ["security", "updates"] as Pocket[],
  suite: "{{codename}}",
  build: "binary",
  network: false,
  ccache: true,
  timeout: "2h",
  retries: 2,
  processes: 8192,
  log: "2G",
  output: "16G",
  silence: "1h",
} as const;

const line = scalar(values.readLine);
const duration = scalar(values.readDuration, { title: "duration" });
const size = scalar(values.readSize, { title: "size", type: ["string", "integer"] });
const arch = scalar(values.readArch, { examples: Object.keys(ARCHITECTURES) });
const pockets = list(choice(POCKETS, "pocket"));
const components = list(scalar(values.readComponent));
const freeText = scalar(values.readFreeText, { type: ["string", "number", "boolean"] });
const releaseNumber = scalar(values.readReleaseNumber, { type: ["string", "number"] });

const remoteKey = map({
  url: z.optional(line),
  sha256: z.optional(scalar(values.readSha256)),
  fingerprint: z.optional(scalar(values.readFingerprint)),
});
const signingKey = described(z.union([line, remoteKey]), {
  title: "path, {fingerprint, url} or {url, sha256}",
});

const repo = described(
  map({
    url: key(line, "The repository's http or https URL. A template."),
    ppa: key(scalar(values.readPpa), "A PPA, as `owner/name`, in place of `url` and `key`."),
    suite: key(
      line,
      "Its suite. One that ends in `/`, such as `./`, is a flat repository. A template.",
      BUILT_IN.suite,
    ),
    components: key(
      list(line),
      "Its components: `main` unless given, and none for a flat repository. Templates.",
    ),
    key: key(
      signingKey,
      "The OpenPGP key that signs it, armoured or binary. Signatures are always checked. A fingerprint without a `url` is looked up on keyserver.ubuntu.com. A template.",
    ),
    pin: key(
      scalar(values.readPin, { type: "integer" }),
      "apt's priority for its packages: above 500 they win over newer versions, below 500 they lose to older ones, above 1000 they replace newer installed ones, and below 0 they are never taken.",
    ),
  }),
  { id: "repository", anyOf: [{ required: ["url", "key"] }, { required: ["ppa"] }] },
);

const limits = described(
  map({
    memory: key(
      scalar(values.readMemory, { title: "size", type: ["string", "integer"] }),
      "The memory of one build. Unless given, all that the engine has.",
    ),
    processes: key(integer(1, 4_194_304), "Its processes and threads at any one time.", BUILT_IN.processes),
    log: key(size, "The size of its log.", BUILT_IN.log),
    output: key(size, "The size of the files that it makes, together.", BUILT_IN.output),
    silence: key(duration, "How long it may print nothing.", BUILT_IN.silence),
    requests: key(
      integer(1, 10_000_000),
      "Its different requests under `network: record`.",
      USUAL_LIMITS.requests,
    ),
    downloads: key(size, "The size of their answers, together.", `${USUAL_LIMITS.bytes / 2 ** 30}G`),
  }),
  { id: "limits" },
);

const fetch = described(map(Object.fromEntries(FETCHERS.map(([name, { schema }]) => [name, schema]))), {
  id: "fetch",
});

const toolchains = described(
  map(
    Object.fromEntries(
      Object.entries(TOOLCHAIN_MAKERS).map(([name, { versions, description }]) => [
        name,
        key(
          scalar(values.matching(anyOf(/^auto$/, versions), `version of ${name}`, description), {
            type: ["string", "number"],
          }),
          description,
        ),
      ]),
    ),
  ),
  { id: "toolchains" },
);

const template = described(map({ template: scalar(values.readFreeText) }), { title: "{template: TEXT}" });

const lintian = described(
  map({
    "fail-on": key(
      choice([...LINTIAN_LEVELS, "never"], "level"),
      "The least severe kind of tag that fails the check.",
      "error",
    ),
    ignore: key(
      list(scalar(values.matching(/^\w[\w.+-]*$/, "lintian tag", "Give its name, such as no-manual-page."))),
      "Tags to leave out.",
    ),
  }),
  { id: "lintian" },
);

const SETTINGS = {
  engine: key(
    line,
    "The [engine](scaling.md#an-engine-for-a-target) to build on: a Docker context, or a `unix://`, `tcp://` or `ssh://` address. Unless given, the one that the docker command would use. A template.",
  ),
  foreign: key(
    choice(["auto", "accelerated", "hybrid", "qemu", "cross"], "strategy"),
    "How to build for an architecture that the engine cannot run. `auto` is accelerated where that works, else plain QEMU, and never hybrid or cross.",
    BUILT_IN.foreign,
  ),
  "build-compiler": key(
    flag(),
    "Where no cross compiler has the source of the target's gcc, as on bookworm and 32-bit Raspberry Pi OS, [builds one](architectures.md#a-compiler-from-the-exact-source) from that source, once.",
    false,
  ),
  version: key(
    line,
    "The package's version. A template, with `{{version}}` from the changelog and `{{git.NAME}}` from git. Unless given, `{{version}}~{{distro}}.{{release}}~{{codename}}`.",
  ),
  base: key(
    choice(["auto", "bootstrap", "pull"], "kind of base"),
    "Where the base image comes from. `auto` pulls `image` if that is set, else bootstraps where the host has apt, else pulls the official image.",
    BUILT_IN.base,
  ),
  image: key(line, "The base image to pull. A template."),
  mirror: key(line, "Replaces the distro's main host. A template."),
  "security-mirror": key(line, "Replaces the host of the security pocket. A template."),
  "ports-mirror": key(line, "Replaces Ubuntu's host for architectures other than amd64. A template."),
  snapshots: key(
    scalar((text) => (text.toLowerCase() === "none" ? "none" : values.readArchiveUrl(text))),
    "The URL of the snapshot service in which `--locked` looks for a package that has left its mirror, or `none`. Unless given, the distro's.",
  ),
  pockets: key(
    pockets,
    "The pockets beside the release itself. `[]` is the release alone.",
    BUILT_IN.pockets,
  ),
  components: key(
    components,
    "The components of the distro's archive. Unless given, `main`, and on Ubuntu `universe` too.",
  ),
  repos: key(list(repo), "More apt repositories for build dependencies."),
  install: key(
    list(line),
    "Packages to install beyond `Build-Depends`: relations such as `foo (>= 2)`, or paths of `.deb` files. Templates.",
  ),
  dockerfile: key(line, "The path of your own Handlebars template for the build's image. A template."),
  vars: key(z.record(scalar(values.readVariableName), freeText), "Values for templates, as `{{vars.NAME}}`."),
  env: key(
    z.record(scalar(values.readEnvName), z.union([freeText, template])),
    "Environment variables for the build. A plain value is literal text; `{template: TEXT}` is a template, with `{{version}}` and `{{git.NAME}}` too.",
  ),
  home: key(
    flag(),
    "Gives the build an empty, writable home folder. Unless given, only with `network: record`.",
  ),
  toolchains: key(toolchains, "Compilers from their makers, in place of the distro's."),
  "ignore-depends": key(
    list(scalar(values.readPackagePattern)),
    "Names in `Build-Depends` to leave out. `*` stands for any text.",
  ),
  profiles: key(list(scalar(values.readProfile)), "`DEB_BUILD_PROFILES`, such as `nodoc`."),
  options: key(list(scalar(values.readOption)), "`DEB_BUILD_OPTIONS`, such as `nocheck`."),
  build: key(
    choice(["binary", "full", "source"], "kind of build"),
    "What to make: binary packages, those and the source package, or the source package alone.",
    BUILT_IN.build,
  ),
  fetch: key(fetch, "What to download first, for the build to use offline."),
  network: key(
    scalar(values.readNetwork, { type: ["boolean", "string"], enum: [false, "record", true] }),
    "`record` [records the build's downloads](dependencies.md#record-and-replay) and replays them. `true` lets the build itself reach the network.",
    BUILT_IN.network,
  ),
  mirrors: key(
    z.record(scalar(values.readUrlPrefix), scalar(values.readUrlPrefix)),
    "Where each URL prefix is really fetched from, for `record`, `toolchains`, apt's archives and their keys.",
  ),
  hosts: key(
    list(scalar(values.readHostPattern)),
    "For `record`: the only hosts that the build may ask, such as `*.crates.io`. Unless given, every public host, which is written `*`.",
  ),
  ccache: key(
    flag(),
    "Keeps the [compiler caches](editing.md#the-compiler-caches) of C, C++, Go and Rust between builds.",
    BUILT_IN.ccache,
  ),
  checks: key(list(choice(CHECK_NAMES, "check")), "The checks that each build's packages must pass."),
  lintian: key(lintian, "What fails the lintian check."),
  "upgrade-from": key(
    list(z.union([scalar(values.readLine, { title: "path, or archive" }), repo])),
    "The previous release, which the install check upgrades from: `.deb` files, folders of them, repositories, or `archive`. Templates.",
  ),
  timeout: key(duration, "How long one build may take.", BUILT_IN.timeout),
  retries: key(
    integer(0, 100),
    "Further attempts after an emulator crash, a network fault, a stale index or a lost Swarm node. A failing build is never retried.",
    BUILT_IN.retries,
  ),
  limits: key(limits, "What one build may use."),
};

export const SETTING_KEYS: string[] = Object.keys(SETTINGS);

const settings = described(map(SETTINGS), { id: "settings" });

const entry = described(
  map({
    distro: key(
      list(scalar(values.readLine, { examples: DISTROS.map(({ name }) => name) })),
      "The distro. Unless given, the first that has the codename.",
    ),
    codename: key(
      list(
        scalar(values.readLine, {
          type: ["string", "number"],
          examples: [...new Set(DISTROS.flatMap(({ releases }) => releases.map(({ codename }) => codename)))],
        }),
      ),
      "The release, by codename or number.",
    ),
    arch: key(list(arch), "The architecture."),
    ...SETTINGS,
  }),
  { id: "target", required: ["codename", "arch"] },
);

const count = described(
  map({
    paths: key(list(line), "Only commits that touch these, relative to the source's `path`."),
    since: key(scalar(values.readRevision), "Only commits after this commit or tag."),
  }),
  { id: "count" },
);

const command = scalar(values.readCommand, { title: "shell command" });

const prepare = described(
  map({
    run: key(command, "A shell command, which runs at the top of the staged tree."),
    install: key(list(scalar(values.readRelation)), "The packages that it needs."),
    each: key(
      choice(["release", "target"], "value of `each`"),
      "Whether it runs once a release, or once a target in that architecture's image.",
      "release",
    ),
  }),
  { id: "prepare", required: ["run"] },
);

const source = described(
  map({
    path: key(
      line,
      "A folder in a git work tree; or a `.dsc` file or an upstream tarball, as a path or URL.",
      BUILT_IN.path,
    ),
    sha256: key(scalar(values.readSha256), "The checksum of that `.dsc` or tarball. A URL needs it."),
    packaging: key(
      list(line),
      "The folder that becomes `debian/`, relative to `path`, or for a `.dsc` or tarball to this file. Of several, the first that exists. A `.dsc` keeps its own unless this is given. Templates.",
      BUILT_IN.packaging,
    ),
    include: key(
      list(line),
      "Untracked files or folders to stage as well where they exist, relative to `path`.",
    ),
    patches: key(list(line), "Your own patches, applied in order after the source's."),
    overlay: key(
      line,
      "A folder whose tracked files replace or join those in `debian/`. It may be a template, and then a release may lack it.",
    ),
    prepare: key(
      z.union([command, prepare]),
      "A [step that runs first](sources.md#preparing-the-tree), in a container. The tree that it leaves is the source.",
    ),
    git: key(flag(), "Gives the build and `prepare` a [git repository](sources.md#git-in-the-build).", false),
    components: key(
      list(scalar(values.readOrigComponent)),
      "Folders at the top of the source that are orig tarballs of their own.",
    ),
    count: key(count, "Which commits `{{git.count}}` counts."),
    fetch: key(fetch, "Replaces the targets' `fetch` for this source. Its paths are not templates."),
  }),
  { id: "source" },
);

const release = described(
  map({
    number: key(releaseNumber, "`{{release}}` in templates. Later releases need higher numbers."),
    suite: key(scalar(values.readSuite), "Its name in the archive. Unless given, the codename."),
    architectures: key(list(arch), "Replaces the distro's list."),
    pockets: key(pockets, "Replaces the distro's list."),
    ended: key(flag(), "Accepts Release files that are past their `Valid-Until`.", false),
  }),
  { id: "release", required: ["number"] },
);

const distro = described(
  map({
    mirror: key(scalar(values.readArchiveUrl), "The URL of its archive. A new distro needs it."),
    "security-mirror": key(
      scalar(values.readArchiveUrl),
      "The URL of its security pocket, if that is elsewhere.",
    ),
    key: key(signingKey, "The OpenPGP key that signs the archive. A new distro needs it."),
    releases: key(
      z.record(scalar(values.readName), z.union([releaseNumber, release])),
      "Its codenames, each with a number or a map. A new distro needs them.",
    ),
    architectures: key(list(arch), "The architectures of these releases. A new distro needs them."),
    components: key(
      components,
      "The components that targets use unless they name others: `main` unless given.",
    ),
    pockets: key(pockets, "The pockets that these releases have, as suites named `CODENAME-POCKET`."),
    image: key(line, "Its official image. It may hold `{{codename}}` and `{{release}}`."),
    "qemu-cpu": key(scalar(values.readCpu), "The CPU model to emulate."),
  }),
  { id: "distro" },
);

const registry = scalar(parseRegistryAddress, { title: "REGISTRY/PATH" });

const sharedCache = described(
  map({
    registry: key(registry, "The repository of an OCI registry that holds it."),
    "read-only": key(flag(), "Takes from it, and adds nothing.", false),
  }),
  { id: "shared-cache", required: ["registry"] },
);

export const matrixSchema = described(
  map({
    targets: key(
      list(z.union([scalar(values.readLine, { title: "distro/codename/arch" }), entry])),
      "What to build for.",
    ),
    exclude: key(
      list(scalar(values.readLine, { type: ["string", "number"] })),
      "Selectors of targets to leave out.",
    ),
    out: key(line, "The folder for packages, logs and the report.", BUILT_IN.out),
    "shared-cache": key(
      z.union([registry, sharedCache]),
      "A [cache of images and results](scaling.md#a-shared-cache) that several machines use.",
    ),
    source: key(source, "What to build."),
    packages: key(
      list(z.union([scalar(values.readLine, { title: "path" }), source])),
      "Instead of `source`: several, which are built in the order of their dependencies.",
    ),
    defaults: key(settings, "The settings of every target."),
    distros: key(z.record(scalar(values.readName), distro), "Your own distros, by name."),
  }),
  { title: "debfarm matrix", required: ["targets"], patternProperties: { "^x-": {} } },
);

export type MatrixFile = z.output<typeof matrixSchema>;
export type WrittenSettings = z.output<typeof settings>;
export type WrittenEntry = z.output<typeof entry>;
export type WrittenSource = z.output<typeof source>;
export type WrittenRepo = z.output<typeof repo>;
export type WrittenKey = z.output<typeof signingKey>;
export type WrittenDistro = z.output<typeof distro>;
