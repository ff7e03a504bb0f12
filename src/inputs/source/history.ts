import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { quote } from "../../model/debian/syntax.js";
import type { SourceSpec } from "../../model/matrix.js";
import type { GitValue } from "../../model/source.js";
import { realPathOf } from "./disk.js";
import { gitFailure, gitSync, noGit } from "./git.js";

const HASH_DIGITS = 7;

export class History {
  readonly #spec: SourceSpec;
  readonly #answers = new Map<string, string | undefined>();

  constructor(spec: SourceSpec) {
    this.#spec = spec;
  }

  value(name: GitValue): string {
    const time = (): string => new Date(this.head().seconds * 1000).toISOString().replace(/\D/g, "");
    const values: Record<GitValue, () => string> = {
      count: () => this.#count(),
      hash: () => this.head().hash.slice(0, HASH_DIGITS),
      date: () => time().slice(0, 8),
      time: () => time().slice(0, 14),
      tag: () => versionInTag(this.#requiredTag()),
      distance: () => this.#must("rev-list", "--count", `refs/tags/${this.#requiredTag()}..HEAD`),
      dirty: () => (this.#must("status", "--porcelain", "--untracked-files=no", "--", ".") ? "dirty" : ""),
    };
    return values[name]();
  }

  head(): { hash: string; seconds: number } {
    const answer = this.ask(
      "log",
      "-1",
      "--no-show-signature",
      "--encoding=UTF-8",
      "--format=%H %ct",
      "@",
      "--",
    );
    const [hash, seconds] = answer?.split(" ") ?? [];
    if (hash) return { hash, seconds: Number(seconds) };
    this.#must("rev-parse", "--git-dir");
    throw this.#error(
      "no-commit",
      `the version comes from git, and ${this.#spec.path} has no commit yet`,
      "Make one.",
    );
  }

  /** The nearest tag that has a number in it, other than those of Debian revisions. */
  nearestTag(): string | undefined {
    this.head();
    const tag = this.ask("describe", "--tags", "--abbrev=0", "--match=*[0-9]*", "--exclude=debian/*", "HEAD");
    this.#requireWhole(tag ? `refs/tags/${tag}..HEAD` : "HEAD", "the nearest tag");
    return tag;
  }

  /** What a command prints; undefined if it fails. */
  ask(...args: string[]): string | undefined {
    const key = args.join("\0");
    if (!this.#answers.has(key)) {
      const { status, stdout } = this.#run(args);
      this.#answers.set(key, status === 0 ? stdout.trim() : undefined);
    }
    return this.#answers.get(key);
  }

  #must(...args: string[]): string {
    const answer = this.ask(...args);
    if (answer === undefined) throw gitFailure(this.#spec.path, this.#run(args).stderr);
    return answer;
  }

  #run(args: string[]): { status: number | null; stdout: string; stderr: string } {
    const result = gitSync(this.#spec.path, args);
    if (result.error) throw noGit(result.error);
    return result;
  }

  #requiredTag(): string {
    const tag = this.nearestTag();
    if (tag) return tag;
    const hint = "Tag a commit, as with `git tag v1.0`, or get the tags with `git fetch --tags`.";
    throw this.#error(
      "no-tag",
      "the version uses the nearest tag, and no tag with a number leads to this commit",
      hint,
    );
  }

  #count(): string {
    this.head();
    const { paths = [], since } = this.#spec.count ?? {};
    const range = since === undefined ? "HEAD" : `${this.#commit(since)}..HEAD`;
    this.#requireWhole(range, "the commit count");
    for (const path of paths) {
      if (this.#must("rev-list", "-1", "HEAD", "--", path)) continue;
      const message = `count.paths names ${quote(path)}, which no commit has touched`;
      if (!existsSync(resolve(this.#spec.path, path)))
        throw this.#error("bad-source", message, "Give a path relative to source.path.");
    }
    return this.#must("rev-list", "--count", range, "--", ...paths);
  }

  #commit(name: string): string {
    const hash = this.ask("rev-parse", "--quiet", "--verify", `${name}^{commit}`);
    if (hash) return hash;
    this.#requireWhole("HEAD", `the commit count since ${quote(name)}`);
    const hint = "Name a commit or tag of this repository. `git fetch --tags` gets the tags.";
    throw this.#error("bad-source", `count.since names ${quote(name)}, which is no commit`, hint);
  }

  /** A shallow clone is good enough if its cut lies outside the range. */
  #requireWhole(range: string, what: string): void {
    // Git's answer may start with ../, from where the folder really is.
    const file = resolve(realPathOf(this.#spec.path), this.#must("rev-parse", "--git-path", "shallow"));
    if (!existsSync(file)) return;
    const commits = new Set(this.#must("rev-list", range, "--").split("\n"));
    const edges = readFileSync(file, "utf8")
      .split("\n")
      .filter((hash) => hash && commits.has(hash));
    if (!edges.some((hash) => /^tree \w+\nparent /.test(this.#must("cat-file", "commit", hash)))) return;
    throw this.#error(
      "shallow-clone",
      `the version needs ${what}, which this shallow clone has too little history to tell`,
      "Run `git fetch --unshallow --tags`. In GitHub Actions, give actions/checkout `fetch-depth: 0`; in GitLab CI, set `GIT_DEPTH: 0`.",
    );
  }

  #error(kind: string, message: string, hint: string): DebfarmError {
    return new DebfarmError("input", { kind, message, hint, place: this.#spec.place });
  }
}

/** `v1.2-rc1` gives `1.2~rc1`, which sorts below `1.2`. */
export function versionInTag(tag: string): string {
  const version = /(?:^|[-_/])v?(\d[^/]*)$/i.exec(tag)?.[1] ?? /\d.*/.exec(tag)?.[0] ?? "";
  return version
    .replace(/(?<=\d)[-_.]?(?=(alpha|beta|rc|pre|dev)(?![a-z])|[ab]\d+$)/i, "~")
    .replace(/[^A-Za-z0-9.+~]/g, ".");
}
