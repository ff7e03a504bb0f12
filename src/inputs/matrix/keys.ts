import type { KeySource } from "../../model/distros/release.js";
import type { Context } from "./context.js";
import { mistake } from "./problems.js";
import type { WrittenKey } from "./schema.js";
import { readUrl } from "./values.js";

export function resolveKey(
  key: WrittenKey,
  render: (template: string) => string,
  context: Context,
): KeySource {
  if (typeof key !== "string") return { url: readUrl(render(key.url)), sha256: key.sha256 };
  if (/^https?:\/\//i.test(key)) {
    throw mistake("a key that is downloaded needs its checksum", "Write key: {url: URL, sha256: CHECKSUM}.");
  }
  return { file: context.existing(render(key), "the key file") };
}
