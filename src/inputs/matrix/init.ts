import { open, rm } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { makeFolder } from "../../base/files.js";
import { packageRoot } from "../../base/scripts.js";
import { adviceWithoutPackaging, findPackaging } from "../source/find-packaging.js";
import { checkFolder, findMatrixFile, findProjectFolder, MATRIX_NAMES } from "./find.js";
import { surveyNeeds } from "./needs.js";
import { type Survey, survey } from "./survey.js";

const SETTINGS_TO_TRY = `#   version: "{{version}}~{{distro}}.{{release}}~{{codename}}"
#   pockets: [security, updates, backports]
#   install: [git]                 # beyond Build-Depends
#   env: {NAME: value}
#   options: [nocheck]             # DEB_BUILD_OPTIONS
#   timeout: 2h
`;

export interface InitOptions {
  cwd: string;
  file?: string;
  /** Hears which packaging was found, where that is not simply debian/. */
  notice?(message: string, level?: "info" | "warning"): void;
}

/** Writes a commented matrix that fits the repository, and returns its path. It never replaces a file. */
export async function initMatrix(options: InitOptions): Promise<string> {
  const cwd = checkFolder(options.cwd);
  const existing = options.file === undefined ? findMatrixFile(cwd) : undefined;
  if (existing) throw alreadyThere(existing);
  const project = findProjectFolder(cwd);
  const file = options.file === undefined ? join(project, MATRIX_NAMES[0]) : resolve(cwd, options.file);
  const found = findPackaging(project);
  const text = matrixText(survey(project, found), dirname(file));
  try {
    await create(file, text);
  } catch (error) {
    const { code, syscall, message } = error as NodeJS.ErrnoException;
    if (code === "EEXIST" && syscall === "open") throw alreadyThere(file);
    throw new DebfarmError("input", {
      kind: "unwritable-matrix",
      message: `cannot write the matrix: ${message}`,
      hint: "Choose another place with -f.",
      place: { file },
    });
  }
  if (found.length === 0)
    options.notice?.(`no Debian packaging was found. ${adviceWithoutPackaging(project)}`, "warning");
  else if (found[0] !== "debian") options.notice?.(`found packaging in ${found.join(", ")}`);
  return file;
}

async function create(file: string, text: string): Promise<void> {
  await makeFolder(dirname(file));
  const handle = await open(file, "wx");
  try {
    await handle.writeFile(text);
  } catch (error) {
    // Half a matrix would block the next `init`.
    await rm(file, { force: true });
    throw error;
  } finally {
    await handle.close();
  }
}

function alreadyThere(file: string): DebfarmError {
  return new DebfarmError("input", {
    kind: "matrix-exists",
    message: "this matrix already exists, and was left as it is",
    hint: "Edit it, or write another with -f FILE.",
    place: { file },
  });
}

function matrixText({ source, packaging, releases }: Survey, folder: string): string {
  const schema = relative(folder, join(packageRoot, "matrix.schema.json"));
  const path = relative(folder, source) || ".";
  const needs = surveyNeeds(source, packaging);
  const lines = [
    // Only a copy inside the project is at the same path for everyone who clones it.
    ...(schema.startsWith("node_modules/") ? [`# yaml-language-server: $schema=./${schema}`] : []),
    "# `debfarm plan` lists these builds, and `debfarm build` runs them.",
    "# Every key is described in debfarm's docs/matrix.md.",
    "",
    "# An entry is the product of its lists: try arch: [amd64, arm64, armhf].",
    "targets:",
    ...releases.flatMap(({ release, arch }) => [
      `  - distro: ${release.distro}`,
      `    codename: [${release.codename}]`,
      `    arch: [${arch}]`,
    ]),
    "  # - ubuntu/noble/amd64",
    "",
    "# Selectors of targets to leave out.",
    "# exclude: [bookworm/armhf]",
    "",
    "# Files that git tracks are built, as they are in the work tree.",
    "source:",
    `  path: ${yamlText(path)}`,
    ...(packaging ? [] : ["  # No packaging was found. Create this folder, with control and rules."]),
    `  packaging: ${yamlText(packaging ?? "debian")}`,
    "  # include: [.npmrc]              # untracked files to build with as well",
    ...needs.source.map((line) => `  ${line}`),
    "",
    "# Each setting may also stand on a target entry, where it wins.",
    needs.defaults.length > 0 ? "defaults:" : "# defaults:",
    ...needs.defaults.map((line) => `  ${line}`),
  ];
  return `${lines.join("\n")}\n${SETTINGS_TO_TRY}`;
}

function yamlText(text: string): string {
  return /^[\w./][\w./-]*$/.test(text) && !/^null$/i.test(text) ? text : JSON.stringify(text);
}
