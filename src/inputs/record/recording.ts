// What a build asked for when it last ran with the same source and image. While the servers give the same
// answers, it would ask the same again, so its result can be reused.
import PQueue from "p-queue";
import { digestOf } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import type { Answer } from "../../model/answers.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import { keyOf, mayChange, requestOf } from "./answer.js";
import { Answers, type AnswersOptions } from "./answers.js";

export interface Recording extends AnswersOptions {
  /** All that the build will get. Absent until it has run, and once an answer has changed. */
  answers?: Answer[];
  /** Where the cache keeps those. */
  file: string;
}

interface Stored {
  answers: Answer[];
  checkedAt: number;
}

/** `key` covers all of the build's other inputs. Indexes that are no longer fresh are asked for anew. */
export async function openRecording(
  options: AnswersOptions,
  key: string,
  reporter: Reporter,
): Promise<Recording> {
  const { workspace, policy, project, reach, pins } = options;
  const file = cachePath(workspace.cache, "recordings", `${digestOf([key, project, reach])}.json`);
  if (pins) return { ...options, file, answers: pins.answers };
  markUsed(file);
  const stored = await readJson<Stored>(file);
  const recording = { ...options, file };
  if (!stored || stored.checkedAt >= policy.downloadsSince) return { ...recording, answers: stored?.answers };
  return (await areUnchanged(options, stored.answers, reporter))
    ? keepAnswers(recording, stored.answers)
    : recording;
}

/** The recording of a build that has succeeded with these answers. */
export async function keepAnswers(recording: Recording, used: Answer[]): Promise<Recording> {
  if (recording.pins) return recording;
  const order = (answer: Answer): string => `${answer.name} ${keyOf(answer)}`;
  const answers = used.toSorted((a, b) => (order(a) < order(b) ? -1 : 1));
  await writeJson(recording.file, { answers, checkedAt: Date.now() } satisfies Stored);
  return { ...recording, answers };
}

export function digestOfAnswers(answers: Answer[]): string {
  return digestOf(
    answers.map((answer) => [keyOf(answer), answer.status, answer.headers, answer.size, answer.sha256]),
  );
}

async function areUnchanged(
  options: AnswersOptions,
  earlier: Answer[],
  reporter: Reporter,
): Promise<boolean> {
  const indexes = earlier.filter(mayChange);
  // Only the build knows the whole of such a URL.
  if (indexes.some(({ hidden }) => hidden)) return false;
  const answers = new Answers(options);
  const now: Answer[] = [];
  let done = 0;
  const queue = new PQueue({ concurrency: 16 });
  const check = async (answer: Answer, index: number): Promise<void> => {
    now[index] = (await answers.find(requestOf(answer), reporter)).answer;
    reporter.progress({ label: "checking indexes", done: ++done, total: indexes.length, unit: "steps" });
  };
  try {
    await queue.addAll(indexes.map((answer, index) => () => check(answer, index)));
    return digestOfAnswers(now) === digestOfAnswers(indexes);
  } finally {
    queue.clear();
    await queue.onIdle();
    await answers.close();
  }
}
