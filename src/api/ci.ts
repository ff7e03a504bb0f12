export { type CiFormat, formatCiJobs } from "../features/ci/formats.js";
export { type CiJob, ciJobs } from "../features/ci/jobs.js";
