import { expect, test } from "vitest";
import { renderText } from "../../../src/base/template.js";
import { decodeText } from "../../../src/base/text.js";
import { closest } from "../../../src/base/wording.js";

test("Latin-1 is read only where the caller allows it", () => {
  const bytes = Buffer.from("a\r\nJosé\r\n", "latin1");
  expect(decodeText(bytes, "control", { latin1: true })).toBe("a\nJosé\n");
  expect(() => decodeText(bytes, "control")).toThrow("control:2: this line is not valid UTF-8");
});

test("UTF-32 and cut UTF-16 are refused", () => {
  expect(() => decodeText(Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0]), "f")).toThrow("NUL");
  expect(() => decodeText(Buffer.from([0xff, 0xfe, 97]), "f")).toThrow("middle of a character");
});

test.each(["", "{{! a comment makes this a job for Handlebars }}"])(
  "templates keep text as it is %s",
  (prefix) => {
    const values = { a: 1, b: 2, vars: { text: "<$&> {{a}}" } };
    expect(renderText(`${prefix}{{a}}{{ b }} {{vars.text}}`, values)).toBe("12 <$&> {{a}}");
    expect(() => renderText(`${prefix}{{nope}}`, values, { file: "m", line: 3 })).toThrow(
      "m:3: unknown template variable {{nope}}",
    );
  },
);

test("a suggestion is near, or there is none", () => {
  const words = ["trixie", "bookworm", "timeout"];
  expect(["trxiie", "BOOKWROM", "time", "jammy"].map((word) => closest(word, words))).toEqual([
    "trixie",
    "bookworm",
    "timeout",
    undefined,
  ]);
});
