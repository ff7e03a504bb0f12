import { type Fetcher, listedInFiles } from "../fetcher.js";

export const pip: Fetcher<"pip", string, string> = {
  kind: "pip",
  ...listedInFiles("the requirements file", "Requirements files. Templates."),
  label: ({ name, file }) => file ?? name,
  packageUrl: ({ name, file }) => ({
    path: ["pypi", name],
    qualifiers: file ? { file_name: file } : undefined,
  }),
  asked: async (files) => (await import("./pip.js")).requirementsIn(files),
  fetch: async (files, request) => (await import("./pip.js")).fetchPip(files, request),
};
