import { scriptText } from "../base/scripts.js";
import { imageToPull } from "../inputs/images/base-method.js";
import { renderSections } from "../inputs/images/template.js";
import { selectOneTarget } from "../inputs/matrix/select.js";
import { debianArch } from "../model/distros/architectures.js";
import type { Matrix } from "../model/matrix.js";

/** A target's Dockerfile. No engine is asked, so a cross build is shown for this machine's architecture. */
export async function render(matrix: Matrix, selector: string): Promise<string> {
  const target = selectOneTarget(matrix, selector);
  const buildArch = (target.settings.foreign === "cross" && debianArch(process.arch)) || target.arch;
  const sections = renderSections(target, { buildArch, image: imageToPull(target) });
  return [...sections.map(({ text }) => text), scriptText("finish.hbs")].join("\n");
}
