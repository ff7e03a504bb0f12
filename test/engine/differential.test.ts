import { expect, test } from "vitest";
import { bareImage } from "../support/bare-build.js";
import { expectSameAsBareBuild, SUFFIX } from "../support/differential.js";
import { installAndRun } from "../support/docker.js";
import { binaryStanza, DH_RULES, packagingFiles } from "../support/packaging.js";
import { makeProject, TRIXIE } from "../support/project.js";
import { patchOf } from "../support/source-package.js";

const RULES = `${DH_RULES}include /usr/share/dpkg/pkg-info.mk
execute_after_dh_install:
\tinstall -D -m 2755 message.txt debian/tiny/usr/lib/tiny-$(DEB_VERSION_UPSTREAM)/message
\techo $(DEB_VERSION) $(DEB_DISTRIBUTION) $(CURDIR) >debian/tiny/usr/share/tiny/seen
\tcp -a debian/hook debian/tiny/usr/share/tiny
\tln -s hook debian/tiny/usr/share/tiny/link
`;
const QUILT = { "debian/patches/series": "a.patch\n", "debian/patches/a.patch": patchOf("hello", "patched") };

test.each([
  { format: "3.0 (native)", version: "1.0", files: {}, build: "binary" },
  { format: "3.0 (quilt)", version: "2:1.0-1", files: QUILT, build: "binary" },
  { format: "1.0", version: "1.0", files: {}, build: "binary" },
  { format: "1.0", version: "1.0-1", files: {}, build: "full" },
])("a $format package of version $version is what the bare build makes", async (each) => {
  const files = {
    ...each.files,
    "debian/source/format": `${each.format}\n`,
    "debian/rules": RULES,
    "debian/hook": "#!/bin/sh\n",
  };
  const matrix = each.build === "full" ? { defaults: { build: "full" } } : {};
  const project = await makeProject({ version: each.version, rules: "dh", files, matrix });

  await expectSameAsBareBuild(project, await bareImage(TRIXIE));
});

test("libraries, their program and their debug symbols are what the bare build makes, and install together", async () => {
  const [source] = packagingFiles({ name: "tiny", rules: "dh" })["debian/control"].split("\n\n");
  const stanza = (name: string, architecture: string, depends: string) =>
    `${binaryStanza(name, architecture)}Depends: ${depends}\n`;
  const control = [
    `${source}\n`,
    stanza("tiny", "any", `\${shlibs:Depends}, tiny-data (= \${source:Version})`),
    stanza("libone1", "any", `\${shlibs:Depends}`),
    stanza("libtwo1", "any", `\${shlibs:Depends}`),
    binaryStanza("tiny-data", "all"),
  ].join("");
  const project = await makeProject({
    rules: "dh",
    files: {
      "debian/control": control,
      "debian/install": "tiny usr/bin\n",
      "debian/libone1.install": "libone.so.1 usr/lib\n",
      "debian/libtwo1.install": "libtwo.so.1 usr/lib\n",
      "debian/libtwo1.symbols": "libtwo.so.1 libtwo1 #MINVER#\n two@Base 1.0\n",
      "debian/tiny-data.install": "message.txt usr/share/tiny\n",
      "one.c": "int one(void) { return 1; }\n",
      "two.c": "int two(void) { return 2; }\n",
      "tiny.c":
        '#include <stdio.h>\nint one(void), two(void);\nint main(void) { printf("%d\\n", one() + two()); }\n',
      Makefile: `tiny: tiny.c libone.so.1 libtwo.so.1
\t$(CC) $(CFLAGS) -o $@ $^
lib%.so.1: %.c
\t$(CC) $(CFLAGS) -shared -fPIC -Wl,-soname,$@ -o $@ $<
`,
    },
  });

  const debs = await expectSameAsBareBuild(project, await bareImage(TRIXIE));

  expect(debs).toHaveLength(7);
  const lists = "cat /var/lib/dpkg/info/libone1.shlibs /var/lib/dpkg/info/libtwo1.symbols";
  expect(await installAndRun(TRIXIE, debs, `tiny; ${lists}`)).toBe(
    `3\nlibone 1 libone1 (>= 1.0${SUFFIX})\nlibtwo.so.1 libtwo1 #MINVER#\n two@Base 1.0${SUFFIX}\n`,
  );
});
