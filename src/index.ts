// The list of fetchers completes the types `Settings` and `FetchedFile`.
import "./inputs/fetch/fetchers.js";

export { exportLock, importLock, lock } from "./api/lock.js";
export { type FoundLog, findLog } from "./api/logs.js";
export { plan } from "./api/plan.js";
export { merge, publish } from "./api/release.js";
export { render } from "./api/render.js";
export { run } from "./api/run.js";
export { shell } from "./api/shell.js";
export { matrixForOutput, outputStatus } from "./api/status.js";
export { verify } from "./api/verify.js";
export { watch } from "./api/watch.js";
export { type Blame, DebfarmError, EXIT_CODES, type Failure, type Place } from "./base/failure.js";
export type { Phase, Progress } from "./base/reporter.js";
export { type CiFormat, formatCiJobs } from "./features/ci/formats.js";
export { type CiJob, ciJobs } from "./features/ci/jobs.js";
export type { Carried } from "./features/lock/bundle.js";
export type { LockChange } from "./features/lock/changes.js";
export type { Imported } from "./features/lock/import.js";
export type { LockResult } from "./features/lock/update.js";
export type { PublishOptions, PublishStep } from "./features/publish/steps.js";
export { type LoadOptions, loadMatrix } from "./inputs/matrix/load.js";
export type { CheckItem, CheckName, CheckResult } from "./model/checks.js";
export type { FetchedFile } from "./model/downloads.js";
export type { BuildSummary, Run, RunEvent } from "./model/events.js";
export type { Foreign, Matrix, Settings, Target } from "./model/matrix.js";
export type {
  LockOptions,
  MergeOptions,
  PlanOptions,
  RunOptions,
  ShellOptions,
  Terminal,
  VerifyOptions,
} from "./model/options.js";
export type {
  Acceleration,
  Artifact,
  BuildResult,
  BuildStatus,
  Plan,
  PlannedBuild,
  Report,
  Strategy,
} from "./model/report.js";
export type { Aspect, ComparedFile, MemberDifference, Verification } from "./model/verification.js";
export type { OutputStatus, Problem, StatusOptions } from "./system/output/status.js";
