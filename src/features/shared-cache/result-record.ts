// What a shared result says of itself. It goes into the report and the provenance, so only these fields pass.
import * as z from "zod/mini";
import { DOWNLOAD_KINDS } from "../../inputs/fetch/fetchers.js";
import type { ResultDetails } from "../../model/result.js";

const text = z.string().check(z.regex(/^\P{Cc}{0,4096}$/u));
const optionalText = z.optional(text);

/** A field that is added to ResultDetails does not compile until it is listed here. */
const details: {
  [Field in keyof Omit<Required<ResultDetails>, "sharedCache">]: z.ZodMiniType<ResultDetails[Field]>;
} = {
  strategy: z.optional(z.enum(["native", "accelerated", "qemu", "cross"])),
  notes: z.optional(z.array(text)),
  base: z.optional(z.object({ method: z.enum(["bootstrap", "pull", "template"]), image: optionalText })),
  acceleration: z.optional(
    z.object({
      swapped: z.array(z.object({ package: text, version: text, programs: z.array(text) })),
      emulated: z.array(z.object({ package: text, reason: text })),
    }),
  ),
  fetched: z.optional(
    z.array(
      z.object({
        kind: z.enum(DOWNLOAD_KINDS),
        name: text,
        version: optionalText,
        file: optionalText,
        sha256: text,
      }),
    ),
  ),
  execution: z.optional(
    z.object({
      id: text,
      startedOn: text,
      finishedOn: text,
      debfarm: text,
      checkouts: z.array(
        z.object({
          role: z.enum(["source", "packaging", "matrix"]),
          path: optionalText,
          repository: optionalText,
          commit: optionalText,
          dirty: z.boolean(),
        }),
      ),
    }),
  ),
};

export const resultRecord: z.ZodMiniType<{ key: string; details: ResultDetails }> = z.object({
  key: text,
  details: z.object(details),
});
