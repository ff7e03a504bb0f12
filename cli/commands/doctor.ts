import { Option } from "commander";
import type { Finding } from "../../src/api/machine.js";
import { EXIT_CODES } from "../../src/base/failure.js";
import type { CommandSpec } from "../command.js";
import { tryMatrix } from "../matrix.js";
import { printableLine } from "../views/printable.js";
import { paint, type Style, themeFor } from "../views/theme.js";

const STYLES: Record<Finding["status"], Style> = { ok: "green", warning: "yellow", problem: "red" };
const STATUS_WIDTH = 9;
const SUBJECT_WIDTH = 11;

export const doctorCommand: CommandSpec<{ fix?: boolean; yes?: boolean }> = {
  name: "doctor",
  summary: "check this machine, or prepare it",
  description: "Checks that this machine can build, and says what is missing. Only --fix installs anything.",
  options: [
    new Option("--fix", "install and set up what is missing"),
    new Option("-y, --yes", "with --fix: ask no questions"),
  ],
  examples: [
    ["debfarm doctor", "what is missing?"],
    ["debfarm doctor --fix", "install it"],
    ["debfarm doctor --fix --yes", "the same in CI"],
  ],
  async run({ options }): Promise<number> {
    const { cacheFolder, doctor } = await import("../../src/api/machine.js");
    const { terminalFixer } = await import("../fixer.js");
    const { matrix, warnings } = await tryMatrix(options.file);
    const fixer = options.fix ? terminalFixer(options.yes ?? false) : undefined;
    const { ready, findings } = await doctor({ cache: cacheFolder(), matrix, fixer });
    const lines = [...findings, ...warnings].flatMap(describe);
    lines.push("", ready ? "This machine is ready." : "This machine is not ready.");
    if (!options.fix && findings.some(({ fix }) => fix))
      lines.push("`debfarm doctor --fix` sets up what it can.");
    process.stdout.write(`${lines.join("\n")}\n`);
    return ready ? EXIT_CODES.ok : EXIT_CODES.machine;
  },
};

function describe({ subject, status, detail, lines = [], hint, fix }: Finding): string[] {
  const label = paint(themeFor(process.stdout, process.env), STYLES[status], status.padEnd(STATUS_WIDTH));
  const remedy = fix && `fix: ${"packages" in fix ? `Install ${fix.packages.join(", ")}` : fix.title}`;
  const below = [...lines, hint && `hint: ${hint}`, remedy].flatMap((line) => line || []);
  return [
    label + subject.padEnd(SUBJECT_WIDTH) + printableLine(detail),
    ...below.map((line) => " ".repeat(STATUS_WIDTH + SUBJECT_WIDTH) + printableLine(line)),
  ];
}
