// The compiler cache and the build machine on other releases and architectures.
import { expect, test } from "vitest";
import { TRIXIE_ARM64 } from "../support/arm.js";
import { debFile, sha256 } from "../support/deb.js";
import { artifact, build, readLog } from "../support/debfarm.js";
import { BOOKWORM, makeProject } from "../support/project.js";

const COUNT_ENTRIES = `#include <dirent.h>
#include <errno.h>
#include <stdio.h>
int main(int count, char **folders) {
    while (--count) {
        DIR *folder = opendir(folders[count]);
        if (!folder) continue;
        for (errno = 0; readdir(folder);) {}
        if (errno) perror(folders[count]);
        else puts(folders[count]);
        closedir(folder);
    }
}
`;

test.each(["accelerated", "qemu"])(
  "a 32-bit program without large-file support reads every folder (%s)",
  async (foreign) => {
    const project = await makeProject({
      matrix: { targets: ["debian/bookworm/armhf"] },
      files: { "read.c": COUNT_ENTRIES },
      script: `gcc -o read read.c
mkdir /tmp/new /var/tmp/new /dev/shm/new
find / /tmp /var/tmp /dev/shm "$PWD" -xdev -type d -readable ! -path /proc ! -path /sys ! -path '/.debfarm/*' ! -path /build/out |
  xargs -d '\\n' ./read >"$OUT/read" 2>"$OUT/errors"`,
    });

    const [result] = await build(project, ["--foreign", foreign]);

    const deb = artifact(project, result);
    expect(await debFile(deb, "usr/share/tiny/errors")).toBe("");
    expect((await debFile(deb, "usr/share/tiny/read")).split("\n")).toEqual(
      expect.arrayContaining(["/usr/include/linux", "/var/tmp", "/var/tmp/new", "/etc"]),
    );
  },
);

// Each release has its own ccache, which calls the preprocessor in its own way.
test.each([TRIXIE_ARM64, BOOKWORM, "debian/bullseye/amd64"])(
  "on %s a compiler under another name is cached, and a moved column is not missed",
  async (target) => {
    const project = await makeProject({
      matrix: { targets: [target] },
      files: { "same.c": "#include <stdio.h>\nint same;\n", "moved.c": "int moved;\n" },
      script: `ln -s /usr/bin/gcc odd-name
./odd-name -g -c same.c -o "$OUT/same.o"
gcc -g -c moved.c -o "$OUT/moved.o"
./odd-name -v 2>"$OUT/answer"
echo "cached: $(find /.debfarm/ccache -type f -name '*R' | wc -l)"`,
    });
    await build(project);
    await project.commit({ "moved.c": "int   moved;\n" });

    const [cached] = await build(project);

    expect(await readLog(project, cached)).toContain("cached: 3\n");
    const bytes = await sha256(artifact(project, cached));
    const [plain] = await build(project, [], { CCACHE_DISABLE: "1" });
    expect(await sha256(artifact(project, plain))).toBe(bytes);
  },
);
