import { longestFirst, secretsOf, secretsOfVariables } from "../../base/credentials.js";
import type { FetchEntry } from "../../inputs/fetch/fetcher.js";
import { configuredProxies } from "../../system/engine/docker-config.js";
import type { Job } from "./job.js";

type Holder = Pick<Job, "target" | "source">;

/** Every credential that a job's steps could print, longest first. */
export function secretsOfJob(job: Holder): string[] {
  const { settings, archives } = job.target;
  const keys = [...settings.repos.map(({ key }) => key), job.target.release.keyring];
  const downloads: { url: string }[] = [
    ...settings.repos,
    ...Object.values(archives).flat(),
    ...Object.values<FetchEntry[]>({ ...settings.fetch }).flatMap((entries) =>
      entries.filter((entry) => typeof entry !== "string"),
    ),
    ...Object.values(settings.mirrors ?? {}).map((url) => ({ url })),
    ...keys.flatMap((key) => ("url" in key ? key : [])),
  ];
  return longestFirst([
    ...secretsOf([...downloads.map(({ url }) => url), ...configuredProxies(process.env)], process.env),
    ...secretsOfVariables(settings.vars),
    ...secretsGivenToBuild(job),
  ]);
}

/** Those in the staged files and in `env`. A container that has had any may not become an image. */
export function secretsGivenToBuild({ target, source }: Holder): string[] {
  return longestFirst([...source.secrets, ...secretsOfVariables(target.settings.env)]);
}
