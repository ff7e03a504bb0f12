import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { parse } from "ini";
import { readText } from "../read-text.js";

export type NpmSettings = Record<string, string | string[] | boolean | null>;

/** The settings that npm would use in a project's folder, credentials included. */
export async function readNpmSettings(project: string, env: NodeJS.ProcessEnv): Promise<NpmSettings> {
  const home = env.HOME || homedir();
  const near = { ...(await readNpmrc(join(project, ".npmrc"), env)), ...fromEnvironment(env) };
  const user = await readNpmrc(pathOf(near.userconfig, home) ?? join(home, ".npmrc"), env);
  const known = { ...user, ...near };
  const prefix = pathOf(known.prefix, home) ?? dirname(dirname(process.execPath));
  const global = await readNpmrc(pathOf(known.globalconfig, home) ?? join(prefix, "etc/npmrc"), env);
  const settings = { ...global, ...known };
  return { ...settings, cafile: pathOf(settings.cafile, home) ?? null };
}

export async function readNpmrc(file: string, env: NodeJS.ProcessEnv): Promise<NpmSettings> {
  const expand = (text: string): string =>
    text.replace(/\$\{([^${}?]+)(\?)?\}/g, (whole, name, optional) => env[name] ?? (optional ? "" : whole));
  const entries = Object.entries(parse((await readText(file)) ?? ""));
  return Object.fromEntries(
    entries.map(([key, value]) => [expand(key), typeof value === "string" ? expand(value) : value]),
  );
}

/** The registry that has a package, with a slash at its end. */
export function registryFor(name: string, settings: NpmSettings, fallback: string): string {
  const scoped = name.startsWith("@") ? settings[`${name.split("/")[0]}:registry`] : undefined;
  return String(scoped || settings.registry || fallback).replace(/\/*$/, "/");
}

function fromEnvironment(env: NodeJS.ProcessEnv): NpmSettings {
  const entries = Object.entries(env).flatMap(([variable, value]) => {
    const key = /^npm_config_(.+)/i.exec(variable)?.[1];
    if (!key || !value) return [];
    return [[key.startsWith("//") ? key : key.replace(/(?!^)_/g, "-").toLowerCase(), value]];
  });
  return Object.fromEntries(entries);
}

function pathOf(value: NpmSettings[string] | undefined, home: string): string | undefined {
  return value && typeof value === "string" ? resolve(value.replace(/^~(?=\/)/, home)) : undefined;
}
