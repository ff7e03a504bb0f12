// What schema.ts is made of. Every scalar arrives as text, so each part tells JSON Schema its real type.
import * as z from "zod/mini";
import { DebfarmError } from "../../base/failure.js";
import { oneOf, type Reader, readFlag, wholeNumber } from "./values.js";

type Scalar<T> = z.ZodMiniType<T, string>;

export function described<S extends z.ZodMiniType>(schema: S, json: Record<string, unknown>): S {
  z.globalRegistry.add(schema, json);
  return schema;
}

export function scalar<T>(read: Reader<T>, json: Record<string, unknown> = {}): Scalar<T> {
  const meaning = z.transform((input: string, context): T => {
    try {
      return read(input);
    } catch (error) {
      if (!(error instanceof DebfarmError)) throw error;
      const { message, hint } = error.failures[0];
      context.issues.push({ code: "custom", input, message, params: { hint } });
      return z.NEVER;
    }
  });
  return z.pipe(described(z.string(), json), meaning);
}

export function choice<const T extends string>(choices: readonly T[], what: string): Scalar<T> {
  return scalar(oneOf(choices, what), { enum: choices });
}

export function flag(): Scalar<boolean> {
  return scalar(readFlag, { type: "boolean" });
}

export function integer(minimum: number, maximum: number): Scalar<number> {
  return scalar(wholeNumber(minimum, maximum), { type: "integer", minimum, maximum });
}

/** A list, which may be written as its only item. */
export function list<T>(item: z.ZodMiniType<T>): z.ZodMiniType<T[]> {
  return z.pipe(
    z.union([z.array(item), item]),
    z.transform((value: T | T[]): T[] => (Array.isArray(value) ? value : [value])),
  );
}

/** A map with fixed keys. Its issue for an unknown key has the known ones as its message. */
export function map<S extends z.core.$ZodLooseShape>(shape: S): z.ZodMiniObject<S, z.core.$strict> {
  return z.strictObject(shape, { error: () => Object.keys(shape).join(", ") });
}

/** A key that may be left out. */
export function key<S extends z.ZodMiniType>(
  value: S,
  description: string,
  fallback?: unknown,
): z.ZodMiniOptional<S> {
  return described(z.optional(value), { description, ...(fallback !== undefined && { fallback }) });
}
