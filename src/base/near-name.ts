import { readdirSync } from "node:fs";

/** The name in `folder` that was probably meant as one of `names`: in another letter case, or with Notepad's .txt. */
export function nearName(folder: string, names: readonly string[]): string | undefined {
  const isNear = (name: string): boolean =>
    !names.includes(name) && names.includes(name.toLowerCase().replace(/\.txt$/, ""));
  try {
    return readdirSync(folder).find(isNear);
  } catch {
    return undefined;
  }
}
