import { expect, test } from "vitest";
import { secretsIn, withoutCredentials } from "../../../src/base/credentials.js";
import { secretsGivenToBuild, secretsOfJob } from "../../../src/core/build/secrets.js";
import { loadMatrix } from "../../../src/index.js";
import { makeProject } from "../../support/project.js";
import { readSource } from "../../support/staging.js";

test.each([
  "//registry.example/:_authToken=s3cret\n",
  '//registry.example/:_password = "s3cret"\r\n',
  "; _auth=s3cret",
  "npmAuthToken: 's3cret'\n",
  "machine example.org login me password s3cret\n",
  "[global]\nindex-url = https://me:s3cret@index.example/simple\n",
  "registry=https://registry.example/?access_token=s3cret&page=2",
])("the secret is found in %j", (text) => {
  expect(secretsIn(text)).toContain("s3cret");
});

test.each([
  `//registry.example/:_authToken=\${NPM_TOKEN}\n`,
  `index-url = https://me:\${TOKEN}@index.example/simple\n`,
  "always-auth=true\nauth-type=legacy\nregistry=https://registry.example/@scope/\n",
  "# The password belongs in your home folder.\n",
  "_password=\nregistry=https://registry.example/\n",
])("there is no secret in %j", (text) => {
  expect(secretsIn(text)).toEqual([]);
});

test("a token in a URL's query is not shown, and the rest of the query is", () => {
  expect(withoutCredentials("https://host.example/a?ref=main&private_token=abc&X-Amz-Signature=def")).toBe(
    "https://host.example/a?ref=main&private_token=***&X-Amz-Signature=***",
  );
});

test("a job's secrets come from its URLs, variables and staged settings, but not from test data", async () => {
  const sha256 = "0".repeat(64);
  const defaults = {
    mirror: "https://me:of-mirror@mirror.example",
    repos: [{ url: "https://repo.example", key: { url: "https://me:of-the-key@repo.example/key", sha256 } }],
    fetch: { files: [{ url: "https://files.example/a?token=of-the-file", sha256 }] },
    vars: { api_key: "of-the-template" },
    env: { NPM_TOKEN: "of-the-token", INDEX: "https://me:of-the-index@index.example", USE_TOKEN: "false" },
  };
  const project = await makeProject({
    matrix: { defaults },
    files: { ".npmrc": "_authToken=of-tracked\n", "test/.npmrc": "_password=of-test-data\n" },
  });
  await project.write({ "web/.npmrc": Buffer.from("\ufeff_authToken=of-included\r\n", "utf16le") });
  const [target] = (await loadMatrix({ cwd: project.dir })).targets;
  const job = { target, source: await readSource(project.dir, { include: ["web/.npmrc"] }) };
  const plain = (secrets: string[]) => secrets.filter((secret) => /^(of-|false)/.test(secret)).sort();

  const given = ["of-included", "of-the-index", "of-the-token", "of-tracked"];
  expect(plain(secretsGivenToBuild(job))).toEqual(given);
  expect(plain(secretsOfJob(job))).toEqual(
    [...given, "of-mirror", "of-the-file", "of-the-key", "of-the-template"].sort(),
  );
});
