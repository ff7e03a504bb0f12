export { type FoundLog, findLog } from "./api/logs.js";
export { plan } from "./api/plan.js";
export { render } from "./api/render.js";
export { type Blame, DebfarmError, EXIT_CODES, type Failure, type Place } from "./base/failure.js";
export { run } from "./core/run/run.js";
export { type ShellOptions, shell } from "./core/run/shell.js";
export { type CiFormat, formatCiJobs } from "./features/ci/formats.js";
export { type CiJob, ciJobs } from "./features/ci/jobs.js";
export type { Carried } from "./features/lock/bundle.js";
export type { LockChange } from "./features/lock/changes.js";
export { exportLock } from "./features/lock/export.js";
export { type Imported, importLock } from "./features/lock/import.js";
export type { LockOptions } from "./features/lock/session.js";
export { type LockResult, lock } from "./features/lock/update.js";
export { type MergeOptions, merge } from "./features/merge/merge.js";
export { publish } from "./features/publish/publish.js";
export type { PublishOptions, PublishStep } from "./features/publish/steps.js";
export { matrixForOutput } from "./features/status/matrix-for-output.js";
export type { Problem } from "./features/status/problems.js";
export { type OutputStatus, outputStatus, type StatusOptions } from "./features/status/status.js";
export { verify } from "./features/verify/verify.js";
export { type LoadOptions, loadMatrix } from "./inputs/matrix/load.js";
export type { CheckItem, CheckName, CheckResult } from "./model/checks.js";
export type {
  Acceleration,
  Artifact,
  BuildResult,
  BuildStatus,
  BuildSummary,
  FetchedFile,
  Phase,
  Progress,
  Report,
  Run,
  RunEvent,
  Strategy,
} from "./model/events.js";
export type { Foreign, Matrix, Settings, Target } from "./model/matrix.js";
export type { Plan, PlannedBuild, PlanOptions, RunOptions } from "./model/plan.js";
export type {
  Aspect,
  ComparedFile,
  MemberDifference,
  Verification,
  VerifyOptions,
} from "./model/verification.js";
export type { Terminal } from "./system/engine/interface.js";
