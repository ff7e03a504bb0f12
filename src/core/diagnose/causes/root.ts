// Builds are never root. fakeroot can stand in for root only where files are given owners or types.

import { anyOf } from "../../../base/text.js";
import type { Diagnosis } from "../evidence.js";
import { TESTS_FAILED } from "../log-patterns.js";

export const NEEDS_ROOT = anyOf(
  /\b(?:l?ch(?:own|grp)|mknod|install|cp|tar|cpio|rsync)\b.*(?:Operation not permitted|EPERM)/,
  /^PermissionError: \[Errno 1\]|EPERM: operation not permitted, l?chown/,
  /\b(?:[Mm]ust|[Nn]eeds?|[Hh]a(?:ve|s) to|[Pp]lease|[Ss]hould) (?:\w+ ){0,4}(?:as|be) (?:root|superuser)\b/,
  /\b(?:[Rr]equires?|[Nn]eeds?) root\b|\b[Rr]oot (?:privileges|permissions|access) (?:\w+ )?required/,
);

const RULES_REQUIRES_ROOT = "`Rules-Requires-Root: binary-targets` in the first stanza of debian/control";
/** dpkg-buildpackage runs these steps without fakeroot, whatever Rules-Requires-Root says. */
const BUILD_STEP = /dh_auto_(?:configure|build)|debian\/rules build/;

export const FAKEROOT: Diagnosis = {
  kind: "needs-root",
  patterns: [{ line: NEEDS_ROOT, within: 5 }],
  explain: ({ line, lines }) => {
    if (lines.some((text) => TESTS_FAILED.test(text))) return undefined;
    return {
      message: `the build needs root, and builds run as an ordinary user: ${line.trim()}`,
      hint: BUILD_STEP.test(lines[0] ?? "")
        ? `The build target never has root. Move that command to the install step, and set ${RULES_REQUIRES_ROOT}.`
        : `Set ${RULES_REQUIRES_ROOT}, so that the binary targets run under fakeroot.`,
    };
  },
};

const INSTALLS_PACKAGES = /\/var\/lib\/(?:dpkg|apt)\/|superuser privilege|\bsudo (?:-\S+ )*(?:apt|dpkg)/;

export const REAL_ROOT: Diagnosis = {
  kind: "needs-root",
  patterns: [
    { line: /\b(sudo): (?:No such file|(?:command )?not found|.*(?:new privileges|password))/, within: 5 },
    {
      line: /^(?:\S*\/)?(u?mount|chroot|(?:user|group)add|add(?:user|group)|setcap|modprobe|unshare|dpkg): .*(?:not permitted|[Pp]ermission denied|superuser|[Oo]nly root)/,
      within: 5,
    },
    { line: /^unable to set (CAP_SETFCAP)/, within: 5 },
    {
      line: /^(?=.*(?:[Pp]ermission denied|Read-only file system)).*['‘" ](\/(?:usr|etc|opt|var|lib|s?bin|srv)\b[^\s'’":]*)/,
      within: 5,
    },
  ],
  explain: ({ subject, line, lines, index }) => {
    const message = `the build needs root, and builds run as an ordinary user: ${line.trim()}`;
    if (INSTALLS_PACKAGES.test(`${lines[index - 1]}\n${line}`)) {
      const hint =
        "Take that command out, and list its packages in Build-Depends or in the matrix: `install: [PACKAGE]`.";
      return { message, hint };
    }
    if (subject === "sudo") {
      return {
        message,
        hint: `Drop sudo. If the command sets the owners of files, set ${RULES_REQUIRES_ROOT}.`,
      };
    }
    return {
      message,
      hint: subject.startsWith("/")
        ? `Write to the package's folder instead: $(DESTDIR)${subject} in a Makefile, or debian/PACKAGE${subject} in debian/rules.`
        : "fakeroot cannot do this either. Move it to the package's postinst or, if it prepares the build machine, to a template that `dockerfile` in the matrix names.",
    };
  },
};
