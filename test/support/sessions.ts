import { type FeatureOptions, withPipeline } from "../../src/api/features.js";
import type { Pipeline } from "../../src/core/build/pipeline.js";
import { type Session, withSession } from "../../src/core/session.js";
import type { Matrix } from "../../src/model/matrix.js";
import { tempFolder } from "./cleanup.js";

/** Lends the pipeline that a run of this matrix would have. */
export function withRunPipeline<T>(
  matrix: Matrix,
  options: FeatureOptions,
  use: (pipeline: Pipeline, session: Session) => Promise<T>,
): Promise<T> {
  return withSession(options, (session) =>
    withPipeline(session, matrix, { ...options, mayShare: true }, (pipeline) => use(pipeline, session)),
  );
}

/** Enough for listing jobs, which asks an engine only for its architecture. */
export function listingSession(): Session {
  const engine = { facts: async () => ({ arch: "amd64" }) };
  const engines = { defaultEngine: engine, of: () => engine };
  return {
    workspace: { cache: tempFolder() },
    engines,
    signal: new AbortController().signal,
  } as unknown as Session;
}
