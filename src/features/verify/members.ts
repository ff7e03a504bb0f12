// Which files differ between two tars. Nothing is extracted, as neither is trusted.
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { MemberDifference } from "../../model/verification.js";

/** What can differ about a file, by the word for it. */
type Traits = Record<string, string>;

export async function differingMembers(
  original: string,
  rebuilt: string,
  prefix = "",
): Promise<MemberDifference[]> {
  const [before, after] = await Promise.all([listMembers(original), listMembers(rebuilt)]);
  return [...new Set([...before.keys(), ...after.keys()])].sort().flatMap((name) => {
    const how = describe(before.get(name), after.get(name));
    return how ? [{ path: `${prefix}${name}` || ".", how }] : [];
  });
}

function describe(before: Traits | undefined, after: Traits | undefined): string {
  if (!before) return "only in the rebuild";
  if (!after) return "only in the original";
  return Object.keys(before)
    .filter((trait) => before[trait] !== after[trait])
    .map((trait) => (trait === "content" ? trait : `${trait} ${before[trait]} -> ${after[trait]}`))
    .join(", ");
}

async function listMembers(tar: string): Promise<Map<string, Traits>> {
  const extract = (await import("tar-stream")).default.extract();
  const reading = pipeline(createReadStream(tar), extract as unknown as Writable);
  reading.catch(() => {});
  const members = new Map<string, Traits>();
  for await (const entry of extract) {
    const { name, type, mode = 0, uid, gid, uname, gname, mtime, linkname } = entry.header;
    const hash = createHash("sha256");
    for await (const chunk of entry as AsyncIterable<Buffer>) hash.update(chunk);
    members.set(name.replace(/^\.\/|\/$/g, ""), {
      type: String(type),
      content: hash.digest("hex"),
      link: linkname ?? "none",
      mode: (mode & 0o7777).toString(8),
      owner: `${uname}:${gname} (${uid}:${gid})`,
      time: mtime?.toJSON()?.replace(".000", "") ?? "none",
    });
  }
  await reading;
  return members;
}
