import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError, describeFailure, type Failure, type Place } from "../../base/failure.js";
import { closest } from "../../base/wording.js";
import { quote as quoteText } from "../../model/debian/syntax.js";
import { MATRIX_LIMITS } from "./limits.js";

/** A mistake in a value whose place the caller knows. */
export function mistake(message: string, hint?: string): DebfarmError {
  return new DebfarmError("input", { kind: "bad-matrix", message, ...(hint && { hint }) });
}

/** The user's text, fit for a message: short, without credentials, and with invisible characters shown. */
export function quote(text: string): string {
  // With a slash in front, the text counts as a path, and loses only the tokens in its query.
  const shown = hideUserInfo(withoutCredentials(`/${text}`).slice(1));
  return quoteText(shown.length > 100 ? `${shown.slice(0, 100)}...` : shown);
}

/** Works on text that is no valid URL too, which is what messages quote. */
function hideUserInfo(text: string): string {
  const at = text.lastIndexOf("@");
  if (at < 0 || text.startsWith("@sha256:", at)) return text;
  const scheme = text.indexOf("://");
  if (scheme >= 0 && scheme < at) return `${text.slice(0, scheme + 3)}***${text.slice(at)}`;
  return text.lastIndexOf(":", at) >= 0 ? `***${text.slice(at)}` : text;
}

export function didYouMean(word: string, candidates: Iterable<string>): string {
  const near = closest(word, candidates);
  return near ? `; did you mean "${near}"?` : "";
}

/** Collects mistakes, so that the user hears of all of them at once. */
export class Problems {
  readonly #failures: Map<string, Failure> = new Map();

  get any(): boolean {
    return this.#failures.size > 0;
  }

  add(place: Place | undefined, message: string, hint?: string): void {
    this.#record({ kind: "bad-matrix", message, ...(hint && { hint }), ...(place && { place }) });
  }

  /** The result of `work`, or undefined once its failure is noted at `place`. */
  attempt<T>(place: Place | undefined, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof DebfarmError)) throw error;
      for (const failure of error.failures) this.#record({ ...failure, ...(place && { place }) });
      return undefined;
    }
  }

  throwIfAny(): void {
    const [first, ...more] = [...this.#failures.values()].sort(
      ({ place: a }, { place: b }) => (a?.line ?? 0) - (b?.line ?? 0) || (a?.column ?? 0) - (b?.column ?? 0),
    );
    if (first) throw new DebfarmError("input", first, ...more);
  }

  #record(failure: Failure): void {
    // A mistake under `defaults` is met once for each target.
    this.#failures.set(describeFailure(failure), failure);
    if (this.#failures.size >= MATRIX_LIMITS.problems) this.throwIfAny();
  }
}
