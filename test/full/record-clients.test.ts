// Real clients, with their default URLs. All share one image, one lock and one export.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { tempFolder } from "../support/cleanup.js";
import { debFile, sha256 } from "../support/deb.js";
import { artifact, debfarm, readLog, readReport } from "../support/debfarm.js";
import { lock } from "../support/lock.js";
import { hashOf, tarball, wheel } from "../support/package-index.js";
import { packagingFiles } from "../support/packaging.js";
import { exec } from "../support/process.js";
import { makeProject, type Project, TRIXIE } from "../support/project.js";
import {
  cratePages,
  fromCondaForge,
  fromNpm,
  goModulePages,
  npmPages,
  pypiPages,
} from "../support/registry-sites.js";
import { gitHost, serveSites } from "../support/sites.js";

const TOOLS =
  "cargo, cmake, curl, git, golang-go, libcommons-lang3-java, libmaven-compiler-plugin-java, maven, default-jdk-headless, meson, npm, python3-venv, wget";
const GREETING = "hello from afar";
const C_SOURCE = `const char *greeting(void) { return "${GREETING}"; }\n`;
const C_MAIN = "#include <stdio.h>\nconst char *greeting(void);\nint main(void) { puts(greeting()); }\n";
const JAVA_MAIN = `public class Main { public static void main(String[] words) { System.out.println(org.apache.commons.lang3.StringUtils.lowerCase("${GREETING.toUpperCase()}")); } }`;
const NODE_FILES = {
  "package.json": '{"name": "app", "version": "1.0.0", "license": "MIT", "dependencies": {"greeting": "^1"}}',
};
const RUN_NODE = `node -p 'require("greeting")' >"$OUT/said"`;
const goModule = goModulePages("github.com/example/greeting", "v1.2.0", {
  "greeting.go": `package greeting\n\nconst Text = "${GREETING}"\n`,
});

/** Each ships what its download says, as /usr/share/with-NAME/said. `purl` is what the SBOM must have. */
const CLIENTS: Record<string, { script: string; files?: Record<string, string>; purl?: string }> = {
  cargo: {
    script: 'cargo build --release; cp target/release/app "$OUT"; "$OUT/app" >"$OUT/said"',
    files: {
      "Cargo.toml":
        '[package]\nname = "app"\nversion = "1.0.0"\nedition = "2021"\n[dependencies]\ngreeting = "1"\nplace = { git = "https://github.com/example/library" }\n',
      "src/main.rs": 'fn main() { println!("{} {}", greeting::TEXT, place::TEXT); }',
    },
    purl: "pkg:cargo/greeting@1.2.0",
  },
  go: {
    script: 'go build -trimpath -o "$OUT/app" .; "$OUT/app" 2>"$OUT/said"',
    files: {
      "go.mod": "module example.org/app\n\ngo 1.21\n\nrequire github.com/example/greeting v1.2.0\n",
      "go.sum": goModule.sum,
      "main.go":
        'package main\n\nimport "github.com/example/greeting"\n\nfunc main() { println(greeting.Text) }\n',
    },
    purl: "pkg:golang/github.com/example/greeting@v1.2.0",
  },
  maven: {
    script: `mvn -B -q "org.apache.maven.plugins:maven-compiler-plugin:$(ls /usr/share/maven-repo/org/apache/maven/plugins/maven-compiler-plugin | head -n 1):compile"
cp target/classes/Main.class "$OUT"; java -cp "$OUT:$(find ~/.m2 -name 'commons-lang3-debian.jar')" Main >"$OUT/said"`,
    files: {
      "pom.xml": `<project><modelVersion>4.0.0</modelVersion><groupId>org.example</groupId><artifactId>app</artifactId><version>1</version>
<properties><maven.compiler.release>17</maven.compiler.release></properties>
<dependencies><dependency><groupId>org.apache.commons</groupId><artifactId>commons-lang3</artifactId><version>debian</version></dependency></dependencies></project>`,
      "src/main/java/Main.java": JAVA_MAIN,
    },
    purl: "pkg:maven/org.apache.commons/commons-lang3@debian",
  },
  gradle: {
    script: `wget -q -O- https://services.gradle.org/distributions/gradle-9.0-bin.tar.gz | tar -xz -C ~
"$(find ~ -path '*/bin/gradle' -type f)" --no-daemon --quiet compileJava
cp build/classes/java/main/Main.class "$OUT"; java -cp "$OUT:$(find ~/.gradle -name 'commons-lang3-debian.jar')" Main >"$OUT/said"`,
    files: {
      "build.gradle":
        "plugins { id 'java' }\nrepositories { mavenCentral() }\ndependencies { implementation 'org.apache.commons:commons-lang3:debian' }\n",
      "src/main/java/Main.java": JAVA_MAIN,
    },
    purl: "pkg:maven/org.apache.commons/commons-lang3@debian",
  },
  npm: { script: `npm install; ${RUN_NODE}`, files: NODE_FILES, purl: "pkg:npm/greeting@1.2.0" },
  yarn: {
    script: `npm install -g --prefix ~ yarn; ~/bin/yarn install; ${RUN_NODE}`,
    files: NODE_FILES,
    purl: "pkg:npm/greeting@1.2.0",
  },
  pnpm: {
    script: `npm install -g --prefix ~ pnpm; ~/bin/pnpm install; ${RUN_NODE}`,
    files: NODE_FILES,
    purl: "pkg:npm/greeting@1.2.0",
  },
  pip: {
    script: `python3 -m venv ~/env; ~/env/bin/pip install greeting; ~/env/bin/python -m greeting >"$OUT/said"`,
    purl: "pkg:pypi/greeting@1.2.0",
  },
  uv: {
    script: `curl -fsS -o ~/uv https://github.com/astral-sh/uv/releases/download/0.1/uv; chmod +x ~/uv; ~/uv run python -m greeting >"$OUT/said"`,
    files: {
      "pyproject.toml":
        '[project]\nname = "app"\nversion = "1"\nrequires-python = ">=3.11"\ndependencies = ["greeting"]\n',
    },
    purl: "pkg:pypi/greeting@1.2.0",
  },
  git: {
    script:
      'git clone --depth 1 https://github.com/example/library ~/library; cut -d \\" -f 2 ~/library/greeting.c >"$OUT/said"',
  },
  cmake: {
    script: 'cmake -B build; cmake --build build; cp build/app "$OUT"; "$OUT/app" >"$OUT/said"',
    files: {
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.25)
project(app C)
include(FetchContent)
FetchContent_Declare(packed URL https://downloads.example/greeting-1.2.0.tar.gz TLS_VERIFY ON)
FetchContent_Declare(cloned GIT_REPOSITORY https://github.com/example/library GIT_TAG main)
FetchContent_MakeAvailable(packed cloned)
add_executable(app main.c \${packed_SOURCE_DIR}/greeting.c)
`,
      "main.c": C_MAIN,
    },
  },
  meson: {
    script: 'meson setup build; meson compile -C build; cp build/app "$OUT"; "$OUT/app" >"$OUT/said"',
    files: {
      "meson.build":
        "project('app', 'c')\nexecutable('app', 'main.c', link_with: subproject('greeting').get_variable('library'))\n",
      "main.c": C_MAIN,
    },
  },
  curl: {
    script:
      'curl -fsSL https://github.com/example/library/releases/download/v1.2.0/greeting.tar.gz | tar -xzO --wildcards "*.c" | cut -d \\" -f 2 >"$OUT/said"',
  },
};

/** Debian's Maven repository, from the image that the builds run in. */
async function mavenRepository(): Promise<string> {
  const project = await makeProject({
    buildDepends: TOOLS,
    matrix: { defaults: { network: "record", hosts: ["none.invalid"] } },
  });
  const command = [
    "sh",
    "-c",
    "tar -ch --ignore-failed-read -C /usr/share/maven-repo . 2>/dev/null | base64",
  ];
  const { stdout, stderr } = await debfarm(["shell", TRIXIE, "--", ...command], { cwd: project.dir });
  expect(stdout.length, stderr).toBeGreaterThan(0);
  const cwd = tempFolder();
  await exec("sh", ["-c", "base64 -d | tar -x"], { cwd, input: stdout });
  return cwd;
}

async function allSites() {
  const library = await makeProject({
    matrix: null,
    files: {
      "Cargo.toml": '[package]\nname = "place"\nversion = "1.0.0"\n',
      "src/lib.rs": 'pub const TEXT: &str = "from afar";',
      "greeting.c": C_SOURCE,
    },
  });
  const source = await tarball("greeting", {
    "greeting.c": C_SOURCE,
    "meson.build": "project('greeting', 'c')\nlibrary = static_library('greeting', 'greeting.c')\n",
  });
  const greeting = await tarball("package", {
    "package.json": '{"name": "greeting", "version": "1.2.0"}',
    "index.js": `module.exports = "${GREETING}";`,
  });
  const [maven, uv, gradle] = await Promise.all([
    mavenRepository(),
    fromCondaForge("uv"),
    fromCondaForge("gradle"),
  ]);
  const gradleHome = (
    await exec("sh", ["-c", 'dirname "$(dirname "$(readlink -f bin/gradle)")"'], { cwd: gradle })
  ).trim();
  await exec("tar", ["-c", "-I", "gzip -1", "-f", join(uv, "gradle.tar.gz"), "-C", gradleHome, "."]);
  const unused = new Set<string>();
  const sites = await serveSites(
    {
      ...(await cratePages("greeting", "1.2.0", { "src/lib.rs": 'pub const TEXT: &str = "hello";' })),
      ...goModule.pages,
      ...(await npmPages(greeting)),
      ...(await npmPages(greeting, "registry.yarnpkg.com")),
      ...(await npmPages(await fromNpm("yarn@1.22.22"))),
      ...(await npmPages(await fromNpm("pnpm@9.15.9"))),
      ...pypiPages(wheel("greeting", "1.2.0", { "greeting.py": `print("${GREETING}")` })),
      "repo.maven.apache.org/maven2/*": ({ url }, response) => {
        const file = join(maven, url.split("/maven2/")[1]);
        if (existsSync(file)) return response.end(readFileSync(file));
        // Debian's plugins name lists of their tests' libraries, which are not installed with them.
        const [, group, name, version] = /maven2\/(.+)\/([^/]+-bom)\/([^/]+)\/[^/]+\.pom$/.exec(url) ?? [];
        if (!name) return response.writeHead(404).end();
        const ids = `<groupId>${group.replaceAll("/", ".")}</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
        return response.end(
          `<project><modelVersion>4.0.0</modelVersion>${ids}<packaging>pom</packaging></project>`,
        );
      },
      "services.gradle.org/distributions/gradle-9.0-bin.tar.gz": await readFile(join(uv, "gradle.tar.gz")),
      "github.com/astral-sh/uv/releases/download/0.1/uv": await readFile(join(uv, "bin/uv")),
      "github.com/example/library/releases/download/v1.2.0/greeting.tar.gz": (_, response) => {
        const signed = `/blob?signature=${Math.random()}`;
        unused.add(signed);
        response.writeHead(302, { location: `https://objects.example${signed}` }).end();
      },
      "objects.example/*": ({ url }, response) =>
        unused.delete(url.replace("/objects.example", ""))
          ? response.end(source)
          : response.writeHead(403).end(),
      "github.com/example/library/*": gitHost(library.dir),
      "downloads.example/greeting-1.2.0.tar.gz": source,
    },
    ["api.github.com"],
  );
  const wrap = `[wrap-file]\nsource_url = https://downloads.example/greeting-1.2.0.tar.gz\nsource_filename = greeting.tar.gz\nsource_hash = ${hashOf(source)}\n`;
  return { sites, wrap };
}

describe("records against a server, and rebuilds to the same bytes from an export with that server stopped", () => {
  let project: Project;
  const first = new Map<
    string,
    { result: BuildResult; log?: string; said?: string; sum?: string; sbom?: string }
  >();
  let again: BuildResult[];

  beforeAll(async () => {
    const { sites, wrap } = await allSites();
    const sources = Object.entries(CLIENTS).flatMap(([name, { script, files }]) =>
      Object.entries({
        ...packagingFiles({ name: `with-${name}`, script, buildDepends: TOOLS }),
        ...files,
      }).map(([path, text]) => [`${name}/${path}`, text]),
    );
    project = await makeProject({
      files: { debian: null, ...Object.fromEntries(sources), "meson/subprojects/greeting.wrap": wrap },
      matrix: { packages: Object.keys(CLIENTS), defaults: sites.settings },
    });
    // A client that fails should fail its own test alone.
    const { code, stderr } = await debfarm(["build"], { cwd: project.dir });
    expect(code, stderr).toBeLessThan(2);
    for (const result of (await readReport(project)).builds) {
      if (result.status !== "built")
        first.set(result.package, { result, log: await readLog(project, result) });
      if (result.status !== "built") continue;
      const deb = artifact(project, result);
      const sbom = await project.read(
        `debs/${result.companions.find(({ path }) => path.endsWith("cdx.json")).path}`,
      );
      first.set(result.package, {
        result,
        sbom,
        sum: await sha256(deb),
        said: await debFile(deb, `usr/share/${result.package}/said`),
      });
    }
    const built = [...first].flatMap(([name, { sum }]) => (sum ? ["-p", name] : []));
    const exported = join(tempFolder(), "inputs.tar");
    await lock(project, built);
    await lock(project, [...built, "--export", exported]);
    sites.stop();

    const env = { DEBFARM_CACHE: tempFolder() };
    await project.write({ debs: null, "matrix.lock.d": null });
    expect(readdirSync(env.DEBFARM_CACHE)).toEqual([]);
    await lock(project, ["--import", exported], env);
    await debfarm(["build", ...built, "--locked", "--offline"], { cwd: project.dir, env });
    again = (await readReport(project)).builds;
  });

  test.each(Object.keys(CLIENTS))("%s", async (name) => {
    const { result, log, said, sum, sbom } = first.get(`with-${name}`);
    expect(result.error, log?.slice(-3000)).toBeUndefined();
    expect(said).toBe(`${GREETING}\n`);
    expect(result.notes).toBeUndefined();
    expect(sbom).toContain(CLIENTS[name].purl ?? "recorded");
    const rebuilt = again.find((each) => each.package === result.package);
    expect(rebuilt.error).toBeUndefined();
    expect([rebuilt.status, await sha256(artifact(project, rebuilt))]).toEqual(["built", sum]);
  });
});
