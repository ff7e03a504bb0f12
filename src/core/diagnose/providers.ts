// Which package has a file, for the names that builds miss most often.
import type { Release } from "../../model/distros/release.js";

interface Library {
  package: string;
  /** A name that ends in a slash stands for a whole folder. */
  headers: string;
  link?: string;
  pkgConfig?: string;
  cmake?: string;
}

// biome-ignore format: one package a line reads as a table
const LIBRARIES: Library[] = [
  { package: "libacl1-dev", headers: "sys/acl.h", link: "acl", pkgConfig: "libacl" },
  { package: "libarchive-dev", headers: "archive.h", link: "archive", pkgConfig: "libarchive", cmake: "LibArchive" },
  { package: "libasound2-dev", headers: "alsa/", link: "asound", pkgConfig: "alsa", cmake: "ALSA" },
  { package: "libboost-dev", headers: "boost/", cmake: "Boost" },
  { package: "libbz2-dev", headers: "bzlib.h", link: "bz2", cmake: "BZip2" },
  { package: "libcairo2-dev", headers: "cairo.h cairo/", link: "cairo", pkgConfig: "cairo" },
  { package: "libcap-dev", headers: "sys/capability.h", link: "cap", pkgConfig: "libcap" },
  { package: "libcurl4-openssl-dev", headers: "curl/", link: "curl", pkgConfig: "libcurl", cmake: "CURL" },
  { package: "libdbus-1-dev", headers: "dbus/", link: "dbus-1", pkgConfig: "dbus-1", cmake: "DBus1" },
  { package: "libelf-dev", headers: "libelf.h gelf.h", link: "elf", pkgConfig: "libelf" },
  { package: "libevent-dev", headers: "event.h event2/", link: "event", pkgConfig: "libevent" },
  { package: "libexpat1-dev", headers: "expat.h", link: "expat", pkgConfig: "expat", cmake: "EXPAT" },
  { package: "libffi-dev", headers: "ffi.h", link: "ffi", pkgConfig: "libffi" },
  { package: "libfmt-dev", headers: "fmt/", link: "fmt", pkgConfig: "fmt", cmake: "fmt" },
  { package: "libfreetype-dev", headers: "ft2build.h", link: "freetype", pkgConfig: "freetype2", cmake: "Freetype" },
  { package: "libgcrypt20-dev", headers: "gcrypt.h", link: "gcrypt", pkgConfig: "libgcrypt" },
  { package: "libgl-dev", headers: "GL/gl.h", link: "GL", pkgConfig: "gl", cmake: "OpenGL" },
  { package: "libglib2.0-dev", headers: "glib.h gio/", link: "glib-2.0", pkgConfig: "glib-2.0 gio-2.0 gobject-2.0" },
  { package: "libgmp-dev", headers: "gmp.h", link: "gmp", pkgConfig: "gmp" },
  { package: "libgnutls28-dev", headers: "gnutls/", link: "gnutls", pkgConfig: "gnutls", cmake: "GnuTLS" },
  { package: "libgtest-dev", headers: "gtest/", link: "gtest", pkgConfig: "gtest", cmake: "GTest" },
  { package: "libgtk-3-dev", headers: "gtk/", link: "gtk-3", pkgConfig: "gtk+-3.0" },
  { package: "libicu-dev", headers: "unicode/", link: "icuuc", pkgConfig: "icu-uc icu-i18n", cmake: "ICU" },
  { package: "libjansson-dev", headers: "jansson.h", link: "jansson", pkgConfig: "jansson" },
  { package: "libjpeg-dev", headers: "jpeglib.h", link: "jpeg", pkgConfig: "libjpeg", cmake: "JPEG" },
  { package: "libjson-c-dev", headers: "json-c/", link: "json-c", pkgConfig: "json-c" },
  { package: "liblz4-dev", headers: "lz4.h", link: "lz4", pkgConfig: "liblz4" },
  { package: "liblzma-dev", headers: "lzma.h", link: "lzma", pkgConfig: "liblzma", cmake: "LibLZMA" },
  { package: "libncurses-dev", headers: "curses.h ncurses.h term.h", link: "curses ncurses ncursesw tinfo", pkgConfig: "ncurses ncursesw", cmake: "Curses" },
  { package: "libpam0g-dev", headers: "security/", link: "pam", pkgConfig: "pam" },
  { package: "libpcap-dev", headers: "pcap.h pcap/", link: "pcap", pkgConfig: "libpcap" },
  { package: "libpcre2-dev", headers: "pcre2.h", link: "pcre2-8", pkgConfig: "libpcre2-8" },
  { package: "libpng-dev", headers: "png.h", link: "png", pkgConfig: "libpng", cmake: "PNG" },
  { package: "libpq-dev", headers: "libpq-fe.h", link: "pq", pkgConfig: "libpq", cmake: "PostgreSQL" },
  { package: "libprotobuf-dev", headers: "google/protobuf/", link: "protobuf", pkgConfig: "protobuf", cmake: "Protobuf" },
  { package: "libreadline-dev", headers: "readline/", link: "readline", pkgConfig: "readline" },
  { package: "libsdl2-dev", headers: "SDL2/", link: "SDL2", pkgConfig: "sdl2", cmake: "SDL2" },
  { package: "libseccomp-dev", headers: "seccomp.h", link: "seccomp", pkgConfig: "libseccomp" },
  { package: "libsodium-dev", headers: "sodium.h", link: "sodium", pkgConfig: "libsodium" },
  { package: "libsqlite3-dev", headers: "sqlite3.h", link: "sqlite3", pkgConfig: "sqlite3", cmake: "SQLite3" },
  { package: "libssl-dev", headers: "openssl/", link: "ssl crypto", pkgConfig: "openssl libssl libcrypto", cmake: "OpenSSL" },
  { package: "libsystemd-dev", headers: "systemd/", link: "systemd", pkgConfig: "libsystemd" },
  { package: "libudev-dev", headers: "libudev.h", link: "udev", pkgConfig: "libudev" },
  { package: "libusb-1.0-0-dev", headers: "libusb.h libusb-1.0/", link: "usb-1.0", pkgConfig: "libusb-1.0" },
  { package: "libuv1-dev", headers: "uv.h", link: "uv", pkgConfig: "libuv" },
  { package: "libx11-dev", headers: "X11/Xlib.h X11/Xutil.h", link: "X11", pkgConfig: "x11", cmake: "X11" },
  { package: "libxml2-dev", headers: "libxml/", link: "xml2", pkgConfig: "libxml-2.0", cmake: "LibXml2" },
  { package: "libyaml-dev", headers: "yaml.h", link: "yaml", pkgConfig: "yaml-0.1" },
  { package: "libzstd-dev", headers: "zstd.h", link: "zstd", pkgConfig: "libzstd" },
  { package: "python3-dev", headers: "Python.h", pkgConfig: "python3 python3-embed", cmake: "Python Python3" },
  { package: "uuid-dev", headers: "uuid/", link: "uuid", pkgConfig: "uuid" },
  { package: "zlib1g-dev", headers: "zlib.h", link: "z", pkgConfig: "zlib", cmake: "ZLIB" },
];

/** Commands whose package has the same name. */
const SELF_NAMED =
  "asciidoctor autoconf automake autopoint bc bison cargo clang cmake cpio curl doxygen file flex gawk gettext gfortran git gperf " +
  "help2man jq m4 meson nasm npm pandoc python3 quilt rsync ruby rustc scdoc swig unzip valac wget xmlto " +
  "xsltproc xxd zip zstd";

const COMMANDS: Record<string, string> = {
  bison: "yacc",
  "default-jdk": "java javac jar",
  "dh-python": "dh_python3 pybuild",
  flex: "lex",
  "golang-go": "go",
  graphviz: "dot",
  "libglib2.0-dev": "glib-compile-resources glib-mkenums gdbus-codegen",
  libtool: "libtoolize",
  "libxml2-utils": "xmllint",
  "lsb-release": "lsb_release",
  "ninja-build": "ninja",
  nodejs: "node",
  "pkg-config": "pkg-config",
  pkgconf: "pkgconf",
  procps: "ps pgrep",
  "protobuf-compiler": "protoc",
  "python-is-python3": "python",
  "python3-docutils": "rst2man rst2html",
  "python3-minimal": "py3versions",
  "python3-pip": "pip pip3",
  "python3-pytest": "pytest pytest-3",
  "python3-sphinx": "sphinx-build",
  texinfo: "makeinfo",
};

/** Commands that no package has any more. `since` has the first release of each distro that is known to lack them. */
const REMOVED: { commands: string; since: Record<string, number>; instead: string }[] = [
  {
    commands: "python2 python2.7 python2-config pip2 pyversions pycompile pyclean dh_python2",
    since: { debian: 12, ubuntu: 24.04 },
    instead: "Python 2 is gone from it: move the package to python3, py3versions and dh_python3.",
  },
  {
    commands: "dh_pysupport dh_pycentral",
    since: { debian: 11 },
    instead: "Use dh_python3, from dh-python.",
  },
  { commands: "dpatch dh_dpatch", since: { debian: 12 }, instead: "Use the source format 3.0 (quilt)." },
  {
    commands: "dh_desktop dh_gconf dh_scrollkeeper dh_suidregister dh_undocumented",
    since: { debian: 12 },
    instead: "debhelper has dropped it: delete the call from debian/rules.",
  },
  { commands: "qmake-qt4", since: { debian: 11 }, instead: "Qt 4 is gone from it: use Qt 5 or 6." },
  { commands: "easy_install", since: { debian: 11 }, instead: "Use pybuild or pip." },
  { commands: "freetype-config icu-config", since: { debian: 11 }, instead: "Ask pkg-config instead." },
  { commands: "apt-key", since: { debian: 13 }, instead: "List the repository and its key under `repos`." },
];

const ADDONS: Record<string, string> = {
  "bash-completion": "bash-completion",
  "dh-cargo": "cargo",
  "dh-dkms": "dkms",
  "dh-golang": "golang",
  "dh-python": "python3 pybuild",
  "dh-virtualenv": "python-virtualenv",
  gem2deb: "ruby",
  quilt: "quilt",
  "sphinx-common": "sphinxdoc",
};

/** Python modules whose package is python3-<module>. */
const CONVENTIONAL_PYTHON =
  "build cffi docutils jinja2 lxml numpy packaging pip pytest requests setuptools setuptools_scm six sphinx " +
  "wheel yaml";

const PYTHON: Record<string, string> = {
  cython3: "Cython",
  "python3-bs4": "bs4",
  "python3-openssl": "OpenSSL",
  "python3-pil": "PIL",
  "python3-pkg-resources": "pkg_resources",
  "python3-poetry-core": "poetry",
  "python3-setuptools": "distutils",
  "python3-venv": "ensurepip",
};

/** Perl modules that break the naming convention. */
const PERL: Record<string, string> = {
  "libtimedate-perl": "Date::Parse Date::Format",
  "libwww-perl": "LWP LWP::Simple LWP::UserAgent",
  "libyaml-libyaml-perl": "YAML::XS",
};

function has(words: string | undefined, word: string): boolean {
  return words?.split(" ").includes(word) ?? false;
}

function lookUp(table: Record<string, string>, name: string): string | undefined {
  return Object.entries(table).find(([, names]) => has(names, name))?.[0];
}

export function ofHeader(header: string): string | undefined {
  const covers = (entry: string): boolean =>
    entry.endsWith("/") ? header.startsWith(entry) : header === entry;
  return LIBRARIES.find(({ headers }) => headers.split(" ").some(covers))?.package;
}

export function ofLibrary(name: string): string | undefined {
  return LIBRARIES.find(({ link }) => has(link, name.slice("lib".length)))?.package;
}

export function ofPkgConfig(module: string): string | undefined {
  return LIBRARIES.find(({ pkgConfig }) => has(pkgConfig, module))?.package;
}

export function ofCMake(name: string): string | undefined {
  return LIBRARIES.find(({ cmake }) => has(cmake, name))?.package ?? ofCommand(name.toLowerCase());
}

export function ofCommand(command: string): string | undefined {
  return has(SELF_NAMED, command) ? command : lookUp(COMMANDS, command);
}

/** What to use in place of a command, if this release is known to have dropped it. */
export function replacementFor(command: string, { distro, number }: Release): string | undefined {
  const entry = REMOVED.find(({ commands }) => has(commands, command));
  return entry && Number(number) >= (entry.since[distro] ?? Infinity) ? entry.instead : undefined;
}

export function ofAddon(addon: string): string | undefined {
  return lookUp(ADDONS, addon);
}

export function pythonConvention(module: string): string {
  return `python3-${module.replace(/\..*/, "").toLowerCase().replaceAll("_", "-")}`;
}

export function ofPython(module: string): string | undefined {
  const top = module.replace(/\..*/, "");
  return has(CONVENTIONAL_PYTHON, top) ? pythonConvention(top) : lookUp(PYTHON, top);
}

export function perlConvention(module: string): string {
  return `lib${module.toLowerCase().replace(/::|_/g, "-")}-perl`;
}

export function ofPerl(module: string): string | undefined {
  return lookUp(PERL, module);
}
