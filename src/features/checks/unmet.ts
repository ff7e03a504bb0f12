import type { Failure } from "../../base/failure.js";
import { availableVersions } from "../../inputs/apt/solve.js";
import { explainUnmet } from "../../inputs/apt/unmet.js";
import { onlyBuiltVersions } from "../../inputs/images/built-packages.js";
import type { Subject } from "./check.js";
import type { Supply } from "./packages.js";

/** Why apt cannot install something. A build's explanation fits, once it speaks of other fields. */
export async function whyUninstallable(
  { services, job, reporter }: Subject,
  { target, universe }: Supply,
  aptOutput: string,
  asker: "the package" | "the test",
): Promise<Pick<Failure, "message" | "hint" | "lines">> {
  reporter.log(aptOutput);
  const available = async (names: string[]): Promise<Record<string, string[]>> =>
    onlyBuiltVersions(await availableVersions(services, universe, names, reporter), universe.local);
  const { packaging } = job.source;
  const { message, hint, lines } = await explainUnmet({ target, aptOutput, packaging, available });
  return {
    message: message
      .replaceAll("the build dependencies", "its dependencies")
      .replaceAll("the build ", `${asker} `),
    hint: hint?.replace(/Build-Depends(, Build-Conflicts and the matrix's `install`)?/g, "Depends"),
    lines,
  };
}
