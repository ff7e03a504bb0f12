import { type Fetcher, listedInFiles } from "../fetcher.js";

export const npm: Fetcher<"npm", string, string> = {
  kind: "npm",
  ...listedInFiles("the lock file", "`package-lock.json` files. Templates."),
  label: ({ name, version }) => `${name}@${version}`,
  packageUrl: ({ name }) => ({ path: ["npm", ...name.split("/")] }),
  fetch: async (locks, request) => (await import("./npm.js")).fetchNpm(locks, request),
};
