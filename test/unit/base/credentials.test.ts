import { expect, test } from "vitest";
import { secretsOf, withoutCredentials } from "../../../src/base/credentials.js";

test.each([
  ["https://me:hunter2@repo.example/a", "https://repo.example/a"],
  ["https://me:p@ss@repo.example:8443/a", "https://repo.example:8443/a"],
  ["https://me:pa/ss@repo.example/a", "https://repo.example/a"],
  ["https://token@repo.example", "https://repo.example"],
  ["me:hunter2@proxy.example:3128", "proxy.example:3128"],
  ["https://repo.example/@scope/name", "https://repo.example/@scope/name"],
  ["file:/srv/a@b", "file:/srv/a@b"],
  ["file:///srv/a@b", "file:///srv/a@b"],
])("%s is shown as %s", (url, shown) => {
  expect(withoutCredentials(url)).toBe(shown);
});

test("every spelling of a password is a secret, and a user's name is not", () => {
  const secrets = secretsOf(["https://builder:p%40ssword@repo.example", "https://sometoken@repo.example"], {
    HTTPS_PROXY: "http://me:proxypass@proxy.example",
    EMAIL: "somebody@mail.example",
  });
  expect(secrets).toEqual(
    expect.arrayContaining(["p%40ssword", "p@ssword", btoa("builder:p@ssword"), "sometoken", "proxypass"]),
  );
  expect(secrets).not.toContain("builder");
  expect(secrets).not.toContain("somebody");
  expect(secretsOf(["http://repo.example"], { http_proxy: "proxy.example:3128" })).toEqual([]);
});
