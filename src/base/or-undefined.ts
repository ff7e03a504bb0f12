/** The result of `work`, or undefined if it throws. */
export function orUndefined<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Undefined for text that is not JSON. */
export function parseJson(text: Buffer | string | undefined): unknown {
  return orUndefined(() => JSON.parse(String(text)));
}
