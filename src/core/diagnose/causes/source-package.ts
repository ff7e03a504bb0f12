import type { Diagnosis } from "../evidence.js";
import { some } from "../evidence.js";

export const UPSTREAM_CHANGES: Diagnosis = {
  kind: "upstream-changes",
  patterns: [
    { line: /^dpkg-source: error: aborting due to unexpected upstream changes/ },
    { line: /^dpkg-source: error: unrepresentable changes to source/ },
  ],
  explain: ({ line, lines }) => {
    const before = lines.slice(0, lines.indexOf(line));
    const heading = before.findLastIndex((text) => text.includes("local changes detected"));
    const files = [
      ...before.map((text) => /^dpkg-source: error: cannot represent change to (.+?):/.exec(text)?.[1]),
      ...(heading < 0 ? [] : before.slice(heading).map((text) => /^ [^/]+\/(.+)/.exec(text)?.[1])),
    ].filter((file) => file !== undefined);
    const format = /^dpkg-source: info: using source format '(.+)'/m.exec(before.join("\n"))?.[1];
    if (format === "1.0") {
      return {
        message: `the source format 1.0 cannot hold ${some(files)}, as its diff takes only text files`,
        hint: 'Write "3.0 (quilt)" in debian/source/format, or set `build: binary`.',
      };
    }
    return {
      message: `the source differs from its orig tarball${files.length > 0 ? ` in ${some(files)}` : ""}, which the format 3.0 (quilt) forbids`,
      hint: "Move the change into a patch in debian/patches, or raise the upstream version. For vendored code, list its folder under source.components.",
    };
  },
};
