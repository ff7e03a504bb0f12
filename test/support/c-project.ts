// A small C program with hand-written rules, for the tests of incremental builds.

import { build } from "./debfarm.js";
import { makeProject, type Project } from "./project.js";

/** It is right: the program depends on the list of its objects, and each object on its headers. */
const MAKEFILE = `objects := $(sort $(patsubst %.c,%.o,$(wildcard src/*.c)))
program: $(objects) objects.list
\t$(CC) -o $@ $(objects)
objects.list: FORCE
\t@echo $(objects) | cmp -s - $@ || echo $(objects) >$@
%.o: %.c
\t$(CC) -O1 -MMD -MP -c -o $@ $<
\t@if [ -e src/pause ]; then : >$@; echo paused; sleep 600; fi
-include $(objects:.o=.d)
FORCE:
`;
export const RULES = `#!/usr/bin/make -f
build build-arch build-indep: build-stamp
build-stamp:
\t$(MAKE)
\ttouch $@
clean:
binary binary-arch: build
\tmkdir -p debian/tmp/DEBIAN debian/tmp/usr/share/tiny
\tcp -a program data debian/tmp/usr/share/tiny
\t./program >debian/tmp/usr/share/tiny/output
\tdpkg-gencontrol
\tdpkg-deb --root-owner-group -Zgzip --build debian/tmp ..
`;
export const part = (word: string | number) =>
  `#include <stdio.h>\n#include "all.h"\n__attribute__((constructor)) static void say(void) { puts(ALL "${word}"); }\n`;

export function cProject(matrix = {}) {
  const files = {
    Makefile: MAKEFILE,
    "src/main.c": "int main(void) { return 0; }\n",
    "src/all.h": '#define ALL ""\n',
  };
  return makeProject({
    rules: RULES,
    matrix,
    files: { ...files, "src/p1.c": part("one"), "data/a": "a", "data/deep/b": "b" },
  });
}

export const incrementally = async (project: Project, ...args: string[]) =>
  (await build(project, ["--incremental", ...args]))[0];
