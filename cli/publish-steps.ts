import type { PublishStep } from "../src/api/release.js";
import { printLine, printNotice } from "./print.js";
import { prefixLines, printable } from "./views/printable.js";

export function printStep(step: PublishStep, dryRun: boolean): void {
  if (step.type === "warning") {
    printNotice(step.message, "warning");
    return;
  }
  printLine(describe(step, dryRun));
  if (step.type === "uploaded" && step.output)
    process.stdout.write(prefixLines("  | ", printable(step.output)));
}

function describe(step: Exclude<PublishStep, { type: "warning" }>, dryRun: boolean): string {
  switch (step.type) {
    case "key":
      return `key ${step.fingerprint} ${step.user}`;
    case "signed":
      return `${step.already ? "already signed" : dryRun ? "would sign" : "signed"} ${step.path}`;
    case "added": {
      const what = `${step.package} ${step.version} (${step.arch})`;
      if (step.already) return `${step.suite} already has ${what}`;
      return `${dryRun ? "would add" : "added"} ${what} to ${step.suite}`;
    }
    case "repository":
      if (!step.changed) return `nothing new for ${step.folder}`;
      return `${dryRun ? "would update" : "updated"} ${step.folder}; users add ${step.sources.join(" or ")}`;
    case "uploaded":
      return `${dryRun ? "would run" : "ran"} dput ${step.host} ${step.path}`;
  }
}
