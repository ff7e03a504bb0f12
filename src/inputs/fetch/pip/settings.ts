// The user's pip configuration, as far as it says where and how to download.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { readText } from "../read-text.js";

/** Settings that change which files pip chooses are left out, since the build's pip would not have them. */
const TAKEN = new Set([
  ...["index-url", "extra-index-url", "no-index", "find-links", "trusted-host"],
  ...["proxy", "cert", "client-cert", "timeout", "retries"],
]);
/** A later section wins, whichever file it is in. */
const SECTIONS = ["global", "install", "download"];

/** By pip's long option name. */
export type PipSettings = Record<string, string>;

export async function readPipSettings(env: NodeJS.ProcessEnv): Promise<PipSettings> {
  const texts = await Promise.all(configurationFiles(env).map(readText));
  const written = texts.flatMap((text) => parseConfiguration(text ?? ""));
  const entries = [
    ...SECTIONS.flatMap((wanted) => written.filter(({ section }) => section === wanted)),
    ...Object.entries(env).flatMap(([key, value]) =>
      key.startsWith("PIP_") && value ? [{ key: key.slice(4), value }] : [],
    ),
  ];
  const named = entries.map(({ key, value }) => [optionName(key), value.trim()] as const);
  return Object.fromEntries(named.filter(([name, value]) => TAKEN.has(name) && value));
}

function optionName(key: string): string {
  return key.toLowerCase().replaceAll("_", "-").replace(/^--/, "").replace("default-timeout", "timeout");
}

/** In pip's order, the weakest first. */
function configurationFiles(env: NodeJS.ProcessEnv): string[] {
  const { PIP_CONFIG_FILE: named, VIRTUAL_ENV: venv } = env;
  if (named === "/dev/null") return [];
  const home = env.HOME || homedir();
  const inside = (folder: string): string => join(folder, "pip/pip.conf");
  const system = [...(env.XDG_CONFIG_DIRS || "/etc/xdg").split(":"), "/Library/Application Support"].map(
    inside,
  );
  const user = [
    join(home, ".pip/pip.conf"),
    inside(env.XDG_CONFIG_HOME || join(home, ".config")),
    inside(join(home, "Library/Application Support")),
  ];
  return [
    ...system,
    "/etc/pip.conf",
    ...(named && existsSync(named) ? [] : user),
    ...(venv ? [join(venv, "pip.conf")] : []),
    ...(named ? [named] : []),
  ];
}

/** Python's dialect of INI, in which an indented line continues a value. */
function parseConfiguration(text: string): { section: string; key: string; value: string }[] {
  const entries: { section: string; key: string; value: string; indent: number }[] = [];
  let section = "";
  for (const line of text.split("\n").filter((each) => !/^\s*([#;]|$)/.test(each))) {
    const indent = line.search(/\S/);
    const last = entries.at(-1);
    const [, heading] = /^\s*\[(.+)\]/.exec(line) ?? [];
    const [, key, value = ""] = /^\s*(.+?)\s*[=:](.*)/.exec(line) ?? [];
    if (last?.section === section && indent > last.indent) last.value += ` ${line.trim()}`;
    else if (heading) section = heading;
    else if (key) entries.push({ section, key, value, indent });
  }
  return entries;
}
