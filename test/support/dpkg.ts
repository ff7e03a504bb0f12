import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { DebfarmError } from "../../src/base/failure.js";
import { tempFolder } from "./cleanup.js";
import { exec } from "./process.js";

/**
 * Has dpkg's Perl modules answer for each case, all in one process. `body` sees the case as `$_`.
 * An answer is null where dpkg refuses.
 */
export async function askDpkg<T>(modules: string[], body: string, cases: unknown[]): Promise<(T | null)[]> {
  const script = join(tempFolder(), "ask.pl");
  writeFileSync(
    script,
    `use JSON::PP; ${modules.map((name) => `use ${name};`).join(" ")}
     local $SIG{__WARN__} = sub {};
     my $cases = decode_json(do { local $/; <STDIN> });
     print JSON::PP->new->ascii->encode([map { my $answer = eval { ${body} }; $answer } @$cases]);`,
  );
  return JSON.parse(await exec("perl", [script], { input: JSON.stringify(cases) }));
}

/** The result, or null for a refusal. Any other exception is a crash, and fails the test. */
export function orRefused<T>(parse: () => T): T | null {
  try {
    return parse();
  } catch (error) {
    if (error instanceof DebfarmError) return null;
    throw error;
  }
}
