import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { generatedFiles } from "../../scripts/generate-docs.js";
import { CHECKOUT } from "../support/bundle.js";
import { PAGES, readCheckout, sectionOf } from "../support/docs.js";
import { errorKinds } from "../support/error-kinds.js";
import { attempt, exec } from "../support/process.js";

const withoutBlocks = (markdown: string) => markdown.replace(/^```.*?^```$/gms, "");

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page: string): string[] {
  return [...withoutBlocks(readCheckout(page)).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

/** `reference` is a path in the repository, with or without an anchor. */
function resolves(reference: string): boolean {
  const [path, anchor] = reference.split("#");
  return existsSync(join(CHECKOUT, path)) && (!anchor || anchorsOf(path).includes(anchor));
}

test.each(Object.entries(generatedFiles()).map(([path, text]) => ({ path, text })))(
  "$path is up to date (npm run docs)",
  ({ path, text }) => {
    expect(readCheckout(path)).toBe(text);
  },
);

test("every link in the docs leads to a file and a heading", () => {
  const links = PAGES.flatMap((page) =>
    [...withoutBlocks(readCheckout(page)).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => ({
      page,
      target: link.startsWith("#") ? page + link : join(dirname(page), link),
    })),
  );

  expect(links).toContainEqual({ page: "README.md", target: "docs/status.md#figures" });
  expect(links.filter(({ target }) => !resolves(target))).toEqual([]);
});

test("the README's table lists every page", () => {
  const table = sectionOf("README.md", "Docs");

  expect(PAGES.filter((page) => !table.includes(`](${page})`))).toEqual(["README.md"]);
});

test("every page that the code names exists, with that heading", async () => {
  const pattern = "docs/[a-z-]+\\.md(#[a-z0-9-]+)?";
  const found = await exec("git", ["grep", "--untracked", "-ohE", pattern], { cwd: CHECKOUT });
  const mentions = found.trimEnd().split("\n");

  expect(mentions).toContain("docs/matrix.md");
  expect(mentions.filter((mention) => !resolves(mention))).toEqual([]);
});

test("the troubleshooting page lists each kind of error in the source once, and no other", () => {
  const firstCells = sectionOf("docs/troubleshooting.md", "Error kinds").match(/^\| `[^|]*/gm) ?? [];
  const listed = [...firstCells.join().matchAll(/`(.*?)`/g)].map(([, kind]) => kind);
  // `report` only carries diffoscope's text through the filter for credentials.
  const kinds = errorKinds().filter((kind) => kind !== "report");

  expect(kinds).toContain("missing-header");
  expect(listed.sort()).toEqual(kinds);
});

test("the man page renders without a warning, with the commands, their flags and the exit codes", async () => {
  const { code, stdout, stderr } = await attempt("man", ["--warnings=w", "--local-file", "man/debfarm.1"], {
    cwd: CHECKOUT,
    env: { MANWIDTH: "80", LC_ALL: "C.UTF-8", MANOPT: undefined, MAN_KEEP_FORMATTING: undefined },
  });

  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toContain("debfarm engine stop\n");
  expect(stdout).toMatch(/--fail-fast\s+cancel the other builds/);
  expect(stdout).toContain("debfarm build 'debian/*/arm*'\n");
  expect(stdout).toMatch(/^ +130 +The run was interrupted/m);
  expect(stdout).not.toContain("__complete");
});
