import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { keysIn } from "../../../src/inputs/apt/openpgp.js";
import { load, mistakes } from "../../support/matrix-file.js";
import { exec } from "../../support/process.js";

const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";
const FINGERPRINT = "CF8A1AF502A2AA2D763BAE7E82B129927FA3303E";
const withRepo = (repo: string) => `targets: [trixie/amd64]\ndefaults:\n  repos: [${repo}]`;

test("a keyring is split into the keys that gpg finds in it, and any start of it is read without a fault", async () => {
  const keyring = readFileSync(KEYRING);
  const listed = await exec("gpg", [
    "--no-options",
    "--homedir=/dev/null",
    "--no-keyring",
    "--trust-model=always",
    "--lock-never",
    "--show-keys",
    "--with-colons",
    KEYRING,
  ]);
  const keys = keysIn(keyring);

  expect([...keys.keys()]).toEqual(
    [...listed.matchAll(/^pub:.*\n(?:rvk:.*\n)*fpr:+(\w+)/gm)].map(([, each]) => each),
  );
  expect(Buffer.concat([...keys.values()]).equals(keyring)).toBe(true);
  for (let size = 0; size < 3000; size++) expect(keysIn(keyring.subarray(0, size)).size).toBeLessThan(2);
});

test.each(["bullseye", "bookworm", "trixie", "sid"])(
  "the keys of %s are in Debian's own keyring",
  async (codename) => {
    const [{ release }] = (await load(`targets: [${codename}/amd64]`)).targets;
    const known = keysIn(readFileSync(KEYRING));
    expect(release.keys.map(({ fingerprint }) => known.has(fingerprint))).toEqual([true, true]);
  },
);

test.each([`0x${FINGERPRINT.toLowerCase()}`, FINGERPRINT.replace(/.{4}/g, "$& ")])(
  "a fingerprint may be written as %s",
  async (written) => {
    const [{ settings }] = (await load(withRepo(`{url: "http://r", key: {fingerprint: "${written}"}}`)))
      .targets;
    expect(settings.repos[0].key).toMatchObject({
      fingerprint: FINGERPRINT,
      url: expect.stringContaining("keyserver"),
    });
  },
);

test.each([
  ['{url: "http://r", key: {fingerprint: 7FA3303E}}', "not a valid fingerprint"],
  [`{url: "http://r", key: {fingerprint: ${FINGERPRINT}, sha256: ${"a".repeat(64)}}}`, "both a checksum and"],
  ["{ppa: deadsnakes}", "not a valid PPA"],
  ["{ppa: a/../b}", "not a valid PPA"],
  ['{ppa: a/b, url: "http://r"}', "a URL of its own"],
  ["{ppa: a/b, pin: 0}", "not a priority"],
  ["{ppa: a/b, pin: high}", "not a priority"],
])("%s is refused", async (repo, message) => {
  expect(await mistakes(withRepo(repo))).toEqual([expect.stringContaining(message)]);
});

test.each([
  ["", ["raspbian.raspberrypi.com", "archive.raspberrypi.com"]],
  ["defaults: {components: [main]}", ["archive.raspberrypi.com"]],
  ['defaults: {mirror: "http://mirror.example/raspbian"}', []],
  ['distros: {raspios: {mirror: "http://mirror.example/raspbian"}}', []],
  [
    `defaults: {repos: [{url: "https://archive.raspberrypi.org/debian", key: {fingerprint: ${FINGERPRINT}}}]}`,
    ["archive.raspberrypi.org", "raspbian.raspberrypi.com"],
  ],
])("Raspberry Pi OS with `%s` has the further archives %j", async (setting, hosts) => {
  const [{ settings }] = (await load(`targets: [raspios/bookworm/armhf]\n${setting}`)).targets;
  expect(settings.repos.map(({ url }) => new URL(url).host)).toEqual(hosts);
});
