import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { accessFor } from "../../../src/inputs/fetch/pip/access.js";
import { localPaths, placeOf, readRequirements } from "../../../src/inputs/fetch/pip/requirements.js";
import { readPipSettings } from "../../../src/inputs/fetch/pip/settings.js";
import { tempFolder } from "../../support/cleanup.js";
import { type Files, writeFiles } from "../../support/project.js";

async function folderWith(files: Files) {
  const folder = tempFolder();
  await writeFiles(folder, files);
  return folder;
}

const TEXT =
  "# Café\n-r sub/base.txt  # shared\nMy_Lib==1.0 \\\n  --hash=sha256:00\n-e ./libs/a[x]\nvendor/b.whl\n";

test.each([
  ["UTF-8", Buffer.from(TEXT)],
  ["UTF-8 with a mark and CRLF", Buffer.from(`\uFEFF${TEXT.replaceAll("\n", "\r\n")}`)],
  ["UTF-16", Buffer.from(`\uFEFF${TEXT.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\uFEFF${TEXT}`, "utf16le").swap16()],
  ["Latin-1 that says so", Buffer.from(TEXT.replace("#", "# coding: latin-1"), "latin1")],
])("requirements in %s are read with their includes", async (_name, bytes) => {
  const folder = await folderWith({
    "r.txt": bytes,
    "sub/base.txt": "--constraint=pins.txt\n",
    "sub/pins.txt": "six<2",
  });
  const found = await readRequirements([join(folder, "r.txt")]);
  expect(found.lines.map(({ text }) => text)).toEqual([
    "six<2",
    "My_Lib==1.0   --hash=sha256:00",
    "-e ./libs/a[x]",
    "vendor/b.whl",
  ]);
  expect(placeOf(found, "my-lib==1.0")).toEqual({ file: join(folder, "r.txt"), line: 3 });
  expect(localPaths(found)).toEqual(["./libs/a", "vendor/b.whl"]);
});

test.each([
  [/r\.txt:1: pip cannot read this line, which is not valid UTF-8/, Buffer.from(TEXT, "latin1")],
  [/r\.txt: pip cannot read UTF-16 without a byte-order mark/, Buffer.from(TEXT, "utf16le")],
])("requirements that the build's pip could not read are refused: %s", async (message, bytes) => {
  const folder = await folderWith({ "r.txt": bytes });
  await expect(readRequirements([join(folder, "r.txt")])).rejects.toThrow(message);
});

test.each([
  ["-r gone.txt", /r\.txt:2: there is no requirements file .*gone\.txt/],
  ["-r r.txt", /r\.txt:2: .* includes itself/],
  [
    "lib @ https://me:pw@host.invalid/lib.whl",
    /r\.txt:2: pip would ask for https:\/\/host.invalid\/lib.whl during/,
  ],
  ["-e git+https://host.invalid/lib#egg=lib", /r\.txt:2: pip would ask for git\+https/],
  ["-c https://host.invalid/pins.txt", /r\.txt:2: pip would ask for https/],
])("`%s` is refused, with its line", async (line, message) => {
  const folder = await folderWith({ "r.txt": `six\n${line}\n` });
  await expect(readRequirements([join(folder, "r.txt")])).rejects.toThrow(message);
});

test("pip's variables win over its commands' sections, and those over [global]", async () => {
  const HOME = await folderWith({
    ".pip/pip.conf": "[install]\ntimeout = 7\n",
    ".config/pip/pip.conf": `[global]
index-url = https://a.invalid/simple
; Two more.
extra_index_url =
    https://b.invalid/simple
    https://c.invalid/simple
timeout: 5
user = true
`,
  });
  const settings = await readPipSettings({
    HOME,
    PIP_INDEX_URL: "https://d.invalid/simple",
    PIP_TARGET: "/x",
  });
  expect(settings).toMatchObject({
    "index-url": "https://d.invalid/simple",
    "extra-index-url": "https://b.invalid/simple https://c.invalid/simple",
    timeout: "7",
  });
  expect(Object.keys(settings).filter((name) => ["user", "target"].includes(name))).toEqual([]);
  expect(await readPipSettings({ HOME, PIP_CONFIG_FILE: "/dev/null" })).toEqual({});
});

test("the container gets certificates, local wheels and the indexes' own credentials, and no others", async () => {
  const HOME = await folderWith({
    ".netrc":
      "machine a.invalid\n  login me\n  password for-the-index\nmachine git.invalid login me password for-git\n",
    "ca.pem": "",
    "wheels/a.whl": "",
  });
  const settings = {
    "index-url": "https://a.invalid/simple",
    cert: "~/ca.pem",
    "find-links": `${HOME}/wheels`,
  };
  const line = `--extra-index-url https://me:\${INDEX_TOKEN}@b.invalid/simple`;
  const access = await accessFor(settings, [line], {
    HOME,
    INDEX_TOKEN: "from-a-variable",
    OTHER: "for-another",
  });
  const inside = access.entries.map(({ name }) => `/build/in/${name}`);
  expect(inside).toContain(access.env.PIP_CERT);
  expect(inside).toContain(`${access.env.PIP_FIND_LINKS.replace("file://", "")}/a.whl`);
  expect(access.env.INDEX_TOKEN).toBe("from-a-variable");
  expect(access.secrets).toEqual(expect.arrayContaining(["for-the-index", "from-a-variable"]));
  expect(JSON.stringify(access)).not.toMatch(/for-git|for-another/);
});

test("a quoted password in .netrc reaches pip whole, and is a secret whole", async () => {
  const HOME = await folderWith({ ".netrc": 'machine A.invalid\r\n  password "two words" login me\r\n' });
  const { entries, secrets } = await accessFor({ "index-url": "https://a.invalid/simple" }, [], { HOME });
  expect(entries.find(({ name }) => name === "fetch/netrc").content).toBe(
    'machine a.invalid login me password "two words"',
  );
  expect(secrets).toContain("two words");
});

test.each([
  ["c#", "FOLDER/c#"],
  ["what?", "FOLDER/what?"],
  ["100%", "file://FOLDER/100%"],
  ["my wheels", "file://FOLDER/my%20wheels"],
])("a folder of wheels named %s is found by the container's pip", async (name, location) => {
  const HOME = await folderWith({ [`${name}/a.whl`]: "" });
  const { env, entries } = await accessFor({ "find-links": location.replace("FOLDER", HOME) }, [], { HOME });
  const inside = entries.map((entry) => `/build/in/${entry.name}`);
  expect(inside).toContain(`${fileURLToPath(env.PIP_FIND_LINKS)}/a.whl`);
});
