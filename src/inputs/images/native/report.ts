import { readFile } from "node:fs/promises";
import { saveFiles } from "../../../base/tar.js";
import type { Acceleration } from "../../../model/report.js";
import type { Container } from "../../../system/engine/interface.js";

/** Completes the planned swaps with what dockerfiles/native/swap.sh really did. */
export async function withProgramNames(
  planned: Acceleration,
  container: Pick<Container, "get">,
  folder: string,
): Promise<Acceleration> {
  const tar = await container.get("/.native/report");
  const [report] = tar ? await saveFiles(tar, folder) : [];
  const lines = (report ? await readFile(report.file, "utf8") : "")
    .split("\n")
    .map((line) => line.split("\t"));
  const details = (outcome: string, name: string): string[] =>
    lines.flatMap(([said, of, detail = ""]) => (said === outcome && of === name ? [detail] : []));

  const swapped = planned.swapped.map((swap) => ({ ...swap, programs: details("swapped", swap.package) }));
  const refused = planned.swapped.flatMap(({ package: name }) =>
    details("emulated", name).map((reason) => ({ package: name, reason })),
  );
  return {
    swapped: swapped.filter(({ programs }) => programs.length > 0),
    emulated: [...planned.emulated, ...refused],
  };
}
