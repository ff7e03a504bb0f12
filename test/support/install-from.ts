import { join } from "node:path";
import { tempFolder } from "./cleanup.js";
import { baseImage, runScript } from "./docker.js";
import { exec } from "./process.js";

/** The --url of a repository for `installFrom`. */
export const CONTAINER_URL = "file:///srv/apt";

/** A copy of a repository as it is now. */
export async function snapshot(repo: string, number: number): Promise<string> {
  const tar = join(tempFolder(), `${number}.tar`);
  await exec("tar", ["-C", repo, "-cf", tar, "."]);
  return tar;
}

/** Installs and upgrades a package in a clean container with no network. Returns what apt-install.sh prints. */
export async function installFrom(target: string, name: string, snapshots: string[]): Promise<string[]> {
  const image = await baseImage(target);
  const printed = await runScript({
    image,
    command: ["apt-install.sh", target.split("/")[1], name],
    files: snapshots,
  });
  return printed.trimEnd().split("\n");
}
