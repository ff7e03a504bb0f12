import { join } from "node:path";
import { expect } from "vitest";
import { CHECKOUT } from "./bundle.js";
import { debfarm } from "./debfarm.js";
import { integrityOf, onlyNpmrc, onlyPipIndex, serveIndex, tarball, wheel } from "./package-index.js";
import { makeProject, TRIXIE } from "./project.js";

export const STYLE = "html { line-height: 1.15 }\n";

/** The real setuptools, and the real distro as pip carries it, both from Debian's wheels. */
export async function wheelsFromDebian() {
  const script = `
import base64, glob, json, os, zipfile
[setuptools], [pip] = (glob.glob(f"/usr/share/python-wheels/{name}-*.whl") for name in ["setuptools", "pip"])
distro = zipfile.ZipFile(pip).read("pip/_vendor/distro/distro.py").decode()
print(json.dumps([os.path.basename(setuptools), base64.b64encode(open(setuptools, "rb").read()).decode(), distro]))`;
  const project = await makeProject({ buildDepends: "python3-venv" });
  const { code, stdout, stderr } = await debfarm(["shell", TRIXIE, "--", "python3", "-c", script], {
    cwd: project.dir,
  });
  expect(code, stderr).toBe(0);
  const [name, setuptools, distro] = JSON.parse(stdout);
  return { [name]: Buffer.from(setuptools, "base64"), ...wheel("distro", "1.9.0", { "distro.py": distro }) };
}

/** The dh-virtualenv example, and the variables that have it fetch from an index on loopback. */
export async function virtualenvExample() {
  const style = await tarball("package", {
    "package.json": JSON.stringify({ name: "normalize.css", version: "8.0.1" }),
    "normalize.css": STYLE,
  });
  const { url } = await serveIndex({
    ...(await wheelsFromDebian()),
    "normalize.css/-/normalize.css-8.0.1.tgz": style,
  });
  const env = { ...onlyPipIndex(url), ...(await onlyNpmrc(`registry=${url}\n`)) };
  const project = await makeProject({ fixture: join(CHECKOUT, "examples/virtualenv-service") });
  const lock = await project.read("package-lock.json");
  await project.commit({ "package-lock.json": lock.replace(/sha512-[^"]+/, integrityOf(style)) });
  return { project, env };
}
