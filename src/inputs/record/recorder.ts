// Answers the requests of one build, and keeps account of what it got and what it was refused.
import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { DebfarmError, type Failure } from "../../base/failure.js";
import type { Reporter } from "../../base/reporter.js";
import type { Answer } from "../../model/answers.js";
import { hasBody, headersOf, keyOf, type Request, requestFor } from "./answer.js";
import { Answers, type Found, type Watcher } from "./answers.js";
import { Refusal } from "./reach.js";
import type { Recording } from "./recording.js";

const LARGEST_POST_BYTES = 1 << 20;
/** A download that takes longer is passed on as it comes, or the client would give up. */
const PATIENCE_MS = 3000;
const CHUNK_BYTES = 1 << 19;
const PROGRESS_EVERY_MS = 200;
const MOST_REFUSALS = 20;
/** npm asks this after each install, and does without. */
const AUDIT = /\/-\/npm\/v1\/security\//;

export interface RecorderOptions {
  limits: { requests: number; bytes: number };
  /** They are hidden in URLs. */
  secrets: string[];
  reporter: Reporter;
}

export class Recorder {
  /** Requests that debfarm turned down, the latest last. A build may do without them. */
  readonly refusals: Failure[] = [];
  readonly #answers: Answers;
  readonly #options: RecorderOptions;
  readonly #expected: Map<string, Answer>;
  readonly #found = new Map<string, Promise<Found>>();
  readonly #used = new Map<string, Answer>();
  /** By request. A build that has met one of these has not had what it asked for, whatever its exit code. */
  readonly #faults = new Map<string, unknown>();
  readonly #bytes = { done: 0, total: 0, used: 0, reportedAt: 0 };

  constructor(recording: Recording, options: RecorderOptions) {
    this.#answers = new Answers(recording);
    this.#options = options;
    this.#expected = new Map(recording.answers?.map((answer) => [keyOf(answer), answer]));
  }

  get used(): Answer[] {
    return [...this.#used.values()];
  }

  get fault(): unknown {
    return this.#faults.values().next().value;
  }

  close(): Promise<void> {
    return this.#answers.close();
  }

  /** Never rejects. */
  async serve(url: string, incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const request = await readRequest(url, incoming, this.#options.secrets).catch(() => undefined);
    if (!request) return this.#refuseUpload(url, incoming, response);
    const key = keyOf(request.question);
    try {
      if (await this.#answer(key, request, incoming, response)) this.#faults.delete(key);
    } catch (error) {
      if (!this.#faults.has(key) && this.#faults.size < MOST_REFUSALS) {
        this.#faults.set(key, error);
        if (error instanceof DebfarmError)
          this.#options.reporter.log(`debfarm: ${error.failures[0].message}\n`);
      }
      // Clients would try again for minutes after a 502.
      if (response.headersSent) response.destroy();
      else response.writeHead(403, { "content-length": 0 }).end();
    }
  }

  /** False if the client left before it had the answer. */
  async #answer(
    key: string,
    request: Request,
    incoming: IncomingMessage,
    response: ServerResponse,
  ): Promise<boolean> {
    const drafts: { head: Pick<Answer, "status" | "headers">; file: string }[] = [];
    const finding = this.#find(key, request, (head, file) => drafts.push({ head, file }));
    let isOver = false;
    const over = finding
      .catch(() => {})
      .then(() => {
        isOver = true;
      });
    while (!isOver && !response.destroyed) {
      await Promise.race([over, sleep(PATIENCE_MS, undefined, { ref: false })]);
      const draft = drafts.at(-1);
      if (isOver || !draft || incoming.headers.range) continue;
      const isPassedOn = await follow(draft, response, () => isOver || draft !== drafts.at(-1));
      if (!isPassedOn) continue;
      const { answer } = await finding;
      if (draft !== drafts.at(-1) || answer.status !== 200) throw brokeOff(answer);
      response.end();
      return true;
    }
    const { answer } = await finding;
    return send(answer, this.#answers.fileOf(answer), incoming, response);
  }

  /** A build that asks twice gets the same answer. */
  #find(key: string, request: Request, onBegin: Watcher["onBegin"]): Promise<Found> {
    const known = this.#found.get(key);
    if (known) return known;
    const { limits, reporter } = this.#options;
    const { name } = request.question;
    if (this.#found.size >= limits.requests) throw overLimit(name, `${limits.requests} requests`, "requests");
    const count = (bytes: number): void => {
      if (this.#bytes.used + bytes > limits.bytes)
        throw overLimit(name, `${limits.bytes} bytes`, "downloads");
      this.#bytes.used += bytes;
    };
    let counted = 0;
    const watcher: Watcher = {
      onBegin: (head, file, expectedBytes) => {
        this.#bytes.used -= counted;
        counted = 0;
        this.#bytes.total += expectedBytes;
        onBegin(head, file, expectedBytes);
      },
      onBytes: (bytes) => {
        count(bytes);
        counted += bytes;
        this.#report(bytes);
      },
    };
    const found = this.#answers.find(request, reporter, this.#expected.get(key), watcher).then((result) => {
      const { answer, refusal, isNew } = result;
      if (hasBody(answer)) count(answer.size - counted);
      this.#used.set(key, answer);
      if (refusal) this.#note(refusal);
      else if (answer.status === 401 || answer.status === 403) this.#note(denied(answer));
      else if (isNew)
        reporter.log(`recorded ${name}${answer.status === 200 ? "" : ` (HTTP ${answer.status})`}\n`);
      return result;
    });
    this.#found.set(key, found);
    // The client may try again, and have more luck.
    found.catch(() => this.#found.delete(key));
    return found;
  }

  #report(bytes: number): void {
    const counts = this.#bytes;
    counts.done += bytes;
    counts.total = Math.max(counts.total, counts.done);
    if (counts.done < counts.total && Date.now() - counts.reportedAt < PROGRESS_EVERY_MS) return;
    counts.reportedAt = Date.now();
    this.#options.reporter.progress({
      label: "recording downloads",
      done: counts.done,
      total: counts.total,
      unit: "bytes",
    });
  }

  #refuseUpload(url: string, { method }: IncomingMessage, response: ServerResponse): void {
    const hint =
      "`network: record` passes on only downloads. Take that step out of the build, or set `network: true`.";
    const { name } = requestFor(url, {}, this.#options.secrets).question;
    if (!AUDIT.test(url)) this.#note(new Refusal("upload-refused", name, `${method} is an upload`, hint));
    response.writeHead(405, { connection: "close", "content-length": 0 }).end();
  }

  #note({ failure }: Refusal): void {
    this.#options.reporter.log(`debfarm: ${failure.message}\n`);
    if (this.refusals.push(failure) > MOST_REFUSALS) this.refusals.shift();
  }
}

/** Undefined for anything but a download. */
async function readRequest(
  url: string,
  incoming: IncomingMessage,
  secrets: string[],
): Promise<Request | undefined> {
  const { method, headers } = incoming;
  const isGit = method === "POST" && url.endsWith("/git-upload-pack");
  if (method !== "GET" && method !== "HEAD" && !isGit) return undefined;
  let body = Buffer.alloc(0);
  for await (const chunk of isGit ? incoming.iterator({ destroyOnReturn: false }) : []) {
    body = Buffer.concat([body, chunk]);
    if (body.length > LARGEST_POST_BYTES) return undefined;
  }
  const question = {
    ...(method !== "GET" && { method: method as "HEAD" | "POST" }),
    ...(headers.accept && headers.accept !== "*/*" && { accept: headers.accept }),
    ...(headers["git-protocol"] && { gitProtocol: String(headers["git-protocol"]) }),
    ...(isGit && { post: body.toString("base64") }),
  };
  const passed = ["user-agent", "authorization"].flatMap((name) =>
    headers[name] ? [[name, headers[name]]] : [],
  );
  return { ...requestFor(url, question, secrets), headers: Object.fromEntries(passed) };
}

/** A conditional request gets the whole answer. False if the client left. */
async function send(
  answer: Answer,
  file: string,
  { headers }: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  const { status, size } = answer;
  const [range, from, to] = (hasBody(answer) && /^bytes=(\d*)-(\d*)$/.exec(headers.range ?? "")) || [];
  const start = from ? Number(from) : to ? Math.max(0, size - Number(to)) : 0;
  const end = from && to ? Math.min(Number(to), size - 1) : size - 1;
  if (range && start > end)
    response.writeHead(416, { "content-range": `bytes */${size}`, "content-length": 0 });
  else if (!range) response.writeHead(status, headersOf(answer));
  else
    response.writeHead(206, {
      ...headersOf({ ...answer, size: end - start + 1 }),
      "content-range": `bytes ${start}-${end}/${size}`,
    });
  if (!hasBody(answer) || start > end) return !response.end().destroyed;
  const handle = await open(file);
  const body = createReadStream("", { fd: handle, start, end, highWaterMark: Math.min(CHUNK_BYTES, size) });
  return pipeline(body, response).then(
    () => true,
    () => false,
  );
}

/** Passes a file on while it grows, and does not end the response. False if the file has gone already. */
async function follow(
  { head, file }: { head: Pick<Answer, "status" | "headers">; file: string },
  response: ServerResponse,
  isOver: () => boolean,
): Promise<boolean> {
  const handle = await open(file).catch(() => undefined);
  if (!handle) return false;
  async function* chunks(opened: NonNullable<typeof handle>): AsyncGenerator<Buffer> {
    for (;;) {
      const wasOver = isOver();
      const { buffer, bytesRead } = await opened.read(Buffer.allocUnsafe(CHUNK_BYTES), 0, CHUNK_BYTES);
      if (bytesRead > 0) yield buffer.subarray(0, bytesRead);
      else if (wasOver) return;
      else await sleep(20);
    }
  }
  response.writeHead(head.status, head.headers);
  // If the client leaves, the download goes on without it.
  await pipeline(chunks(handle), response, { end: false }).catch(() => {});
  await handle.close();
  return true;
}

function denied({ name, status }: Answer): Refusal {
  const hint =
    "If it needs a login, put that into ~/.netrc or ~/.npmrc on this machine. The build never sees it.";
  return new Refusal("fetch-refused", name, `the server answered HTTP ${status}`, hint);
}

function brokeOff({ name }: Answer): DebfarmError {
  const message = `cannot download ${name}: the connection was cut`;
  return new DebfarmError("build", {
    kind: "network",
    message,
    hint: "Build again; whole answers are kept.",
  });
}

function overLimit(name: string, amount: string, setting: string): DebfarmError {
  return new DebfarmError("build", {
    kind: "download-limit",
    message: `with ${name}, the build's downloads come to more than ${amount}`,
    hint: `If it really needs that much, raise \`limits.${setting}\` in the matrix.`,
  });
}
