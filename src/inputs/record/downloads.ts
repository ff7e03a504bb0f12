// Recorded answers as the report and the SBOM list them.

import { orUndefined } from "../../base/failure.js";
import type { Answer } from "../../model/answers.js";
import type { FetchedFile } from "../../model/downloads.js";
import type { DownloadKind } from "../fetch/fetcher.js";

type PackageUrl = NonNullable<ReturnType<DownloadKind["packageUrl"]>>;
type Known = PackageUrl & { name: string; version: string };

/** Each registry lays its files out in a way of its own, which its mirrors keep. */
const REGISTRIES: [RegExp, (...parts: string[]) => Known][] = [
  [/\/([\w-]+)\/\1-(\d[^/]*)\.crate$/, crate],
  [/\/crates\/([\w-]+)\/(\d[^/]*)\/download$/, crate],
  [
    // The module's path starts at the first name with a dot. A capital is written as ! and the small letter.
    /^(?:\/[^/.]+)*\/([^/]+\.[^/]+.*)\/@v\/(v[^/]+)\.zip$/,
    (...escaped) => {
      const [name = "", version = ""] = escaped.map((text) =>
        text.replace(/!(.)/g, (_, c) => c.toUpperCase()),
      );
      return { name, version, path: ["golang", ...name.split("/")] };
    },
  ],
  [
    /\/((?:@[^/]+\/)?([^/]+))\/-\/(?:@[^/]+\/)?\2-(\d[^/]*)\.tgz$/,
    (name, _, version) => ({ name, version, path: ["npm", ...name.split("/")] }),
  ],
  [/\/(([^/-]+)-(\d[^/-]*)-[^/]+\.whl)$/, pypi],
  [/\/(?:packages|simple)\/(?:.*\/)?(([^/]+)-(\d[^/-]*)\.(?:tar\.gz|zip))$/, pypi],
  [
    /^(?:.*?\/(?:maven2?|m2|releases|public|(?:repository|artifactory|repositories)\/[^/]+))?\/(.+)\/([^/]+)\/([^/]+)\/\2-\3(?:-([^/.]+))?\.(jar|war|aar|pom|zip)$/,
    (folders, artifact, version, classifier, type) => {
      const group = folders.replaceAll("/", ".");
      const qualifiers = { ...(classifier && { classifier }), ...(type !== "jar" && { type }) };
      return { name: `${group}:${artifact}`, version, path: ["maven", group, artifact], qualifiers };
    },
  ],
];

function crate(name: string, version: string): Known {
  return { name, version, path: ["cargo", name] };
}

function pypi(file: string, project: string, version: string): Known {
  const name = project.toLowerCase().replace(/[-_.]+/g, "-");
  return { name, version, path: ["pypi", name], qualifiers: { file_name: file } };
}

function packageAt(url = ""): Known | undefined {
  const path = orUndefined(() => decodeURIComponent(new URL(url).pathname)) ?? "";
  for (const [pattern, read] of REGISTRIES) {
    const parts = pattern.exec(path)?.slice(1);
    if (parts) return read(...parts.map((part) => part ?? ""));
  }
  return undefined;
}

export const recorded: DownloadKind<"recorded"> = {
  kind: "recorded",
  label: ({ url = "" }) => url,
  packageUrl: ({ url }) => packageAt(url),
};

/** It only tells the build what to download, and is no part of the result. */
export const index: DownloadKind<"index"> = { ...recorded, kind: "index", packageUrl: () => undefined };

export function listAnswers(answers: Answer[]): FetchedFile[] {
  return answers
    .filter(({ status, method }) => status === 200 && method !== "HEAD")
    .map(({ name: url, sha256, kind }): FetchedFile => {
      const known = packageAt(url);
      if (known) return { kind: "recorded", name: known.name, version: known.version, url, sha256 };
      return { kind: kind === "index" ? "index" : "recorded", name: url, url, sha256 };
    });
}
