import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { tempFolder } from "./cleanup.js";
import { exec } from "./process.js";
import { makeProject, type Project, type ProjectOptions, writeFiles } from "./project.js";
import { sharedCache } from "./shared-engine.js";

export const ARCHIVE = "http://deb.debian.org/debian";
export const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

/** The release, with its security and updates pockets. */
export function sourcesList(target: string): string[] {
  const [, codename] = target.split("/");
  return [
    `deb ${ARCHIVE} ${codename} main`,
    `deb ${ARCHIVE} ${codename}-updates main`,
    `deb ${ARCHIVE}-security ${codename}-security main`,
  ];
}

/** A release's version of a source package in a new git repository: untouched, its patches not applied. */
export async function importDebianSource(
  name: string,
  matrix?: ProjectOptions["matrix"],
  codename?: string,
): Promise<Project> {
  const tree = join(tempFolder(), name);
  await exec("dpkg-source", [
    "--extract",
    "--no-check",
    "--no-copy",
    "--skip-patches",
    await debianDsc(name, codename),
    tree,
  ]);
  const project = await makeProject({ name, fixture: tree, matrix });
  // Release tarballs ship generated files that their own .gitignore names.
  await project.git("add", "--all", "--force");
  await project.commit();
  return project;
}

/** The path of a release's .dsc, with its files beside it. apt downloads and checks them, once a machine. */
export async function debianDsc(name: string, codename = "bookworm"): Promise<string> {
  const downloads = `${sharedCache()}-sources`;
  const folder = join(downloads, `${codename}-${name}`);
  if (!existsSync(folder)) {
    await mkdir(downloads, { recursive: true });
    const partial = await mkdtemp(`${folder}.partial-`);
    try {
      await exec(
        "apt-get",
        [
          ...(await aptOptions(`deb-src [signed-by=${KEYRING}] ${ARCHIVE} ${codename} main\n`)),
          "source",
          "--download-only",
          "--only-source",
          name,
        ],
        {
          cwd: partial,
        },
      );
      await rename(partial, folder).catch((error) => {
        if (!existsSync(folder)) throw error;
      });
    } finally {
      await rm(partial, { recursive: true, force: true });
    }
  }
  const dsc = (await readdir(folder)).find((file) => file.endsWith(".dsc"));
  if (!dsc) throw new Error(`${folder} holds no .dsc; delete it to download it again`);
  return join(folder, dsc);
}

const updated: Record<string, Promise<string[]>> = {};

/** The stanza of the newest amd64 package of that name in a target's release, as this machine's apt reads it. */
export async function amd64Stanza(target: string, name: string): Promise<string> {
  const lines = sourcesList(target).map((line) =>
    line.replace("deb ", `deb [arch=amd64 signed-by=${KEYRING}] `),
  );
  const options = await aptOptions(`${lines.join("\n")}\n`);
  return exec("apt-cache", [...options, "show", "--no-all-versions", `${name}:amd64`]);
}

/** Unpacks packages of trixie for one architecture into a new folder. */
export async function unpackedFromTrixie(arch: string, names: string[]): Promise<string> {
  const cwd = tempFolder();
  const options = await aptOptions(`deb [arch=${arch} signed-by=${KEYRING}] ${ARCHIVE} trixie main\n`);
  await exec("apt-get", [...options, "-o", `APT::Architecture=${arch}`, "download", ...names], { cwd });
  for (const deb of await readdir(cwd)) await exec("dpkg-deb", ["--extract", deb, "root"], { cwd });
  return join(cwd, "root");
}

/** Options for an apt that knows only these sources, and leaves the host's lists alone. */
function aptOptions(sources: string): Promise<string[]> {
  updated[sources] ??= (async () => {
    const state = tempFolder();
    await writeFiles(state, { "sources.list": sources, status: "" });
    await mkdir(join(state, "lists/partial"), { recursive: true });
    const options = [
      `Dir::Etc::SourceList=${state}/sources.list`,
      "Dir::Etc::SourceParts=-",
      `Dir::State::Lists=${state}/lists`,
      `Dir::State::status=${state}/status`,
      `Dir::Cache=${state}`,
      "Acquire::Languages=none",
    ].flatMap((option) => ["-o", option]);
    await exec("apt-get", [...options, "update", "--error-on=any"]);
    return options;
  })();
  return updated[sources];
}
