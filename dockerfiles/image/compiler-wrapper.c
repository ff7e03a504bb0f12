/*
 * Stands in the place of one gcc driver. It hands to ccache only the calls that ccache is known to get right,
 * and all others to the driver, unchanged. It is a program, since a script cannot learn the name that it was
 * called by, from which gcc takes its own name and folders.
 *
 * DRIVER is the driver's file name, and IMAGE stands for everything that is installed.
 */
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64
#include <fnmatch.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CCACHE "/.debfarm/bin/ccache"
#define NAMES "/.debfarm/compilers/" DRIVER "/"

/* With these, the compiler reads, runs or writes files that ccache does not know of, or records how it was called. */
static const char *const UNSAFE_ARGUMENTS[] = {
    "@*", "-B*", "--prefix*", "-wrapper", "-fplugin*", "-fmodule*", "-fdeps-*", "-x*", "-P", "-fpreprocessed",
    "*.s", "*.i", "*.ii", "-Wa,*-a*", "-Wa,*--MD*", "-Wa,*@*", "-Xassembler", "-coverage", "--coverage",
    "-ftest-coverage", "-fprofile*", "-fauto-profile*", "-fbranch-probabilities", "-fdump-*", "-fopt-info*",
    "-fcallgraph-info*", "-fsave-optimization-record", "-fcompare-debug*", "-aux-info*", "-*save-temps*", "-dump*",
    "-frecord-gcc-switches", "-m*=native", "-v", "--verbose", "-###", "--version", "--help*", "-print-*",
    "--print-*", "--ccache-*", NULL,
};
static const char *const UNSAFE_VARIABLES[] = {
    "GCC_EXEC_PREFIX", "COMPILER_PATH", "GCC_COMPARE_DEBUG", "DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES", NULL,
};

static bool matches(const char *pattern, const char *text) { return fnmatch(pattern, text, 0) == 0; }

/* A build cannot write below /usr, so IMAGE covers what is there. */
static bool is_installed(const char *path) { return path && matches("/usr/*", path) && !strstr(path, ".."); }

static bool is_plain_compilation(char **arguments) {
    bool compiles = false;
    for (char **next = arguments; *next; next++) {
        if (!strcmp(*next, "-o") && next[1]) {
            next++;
            continue;
        }
        compiles |= matches("-[cS]", *next);
        for (const char *const *pattern = UNSAFE_ARGUMENTS; *pattern; pattern++)
            if (matches(*pattern, *next)) return false;
        if (matches("-*specs", *next) && !is_installed(next[1])) return false;
        if (matches("-*specs=*", *next) && !is_installed(strchr(*next, '=') + 1)) return false;
    }
    for (const char *const *name = UNSAFE_VARIABLES; *name; name++)
        if (getenv(*name)) return false;
    return compiles;
}

/* The driver looks for its assembler in PATH. */
static bool has_own_assembler(void) {
    char *rest = strdup(getenv("PATH") ?: ""), file[PATH_MAX];
    for (const char *folder; (folder = strsep(&rest, ":"));) {
        if (!strcmp(folder, "/usr/bin") || !strcmp(folder, "/bin")) return false;
        const char *prefixes[] = {"", DRIVER};
        const int lengths[] = {0, (int)(strrchr(DRIVER, '-') - strlen("gcc") - DRIVER)};
        for (int i = 0; i < 2; i++) {
            snprintf(file, sizeof file, "%s/%.*sas", *folder ? folder : ".", lengths[i], prefixes[i]);
            if (access(file, X_OK) == 0) return true;
        }
    }
    return true;
}

/* A copy of the driver looks for the rest of gcc beside itself. */
static bool is_copy(void) {
    char self[PATH_MAX] = "";
    return readlink("/proc/self/exe", self, sizeof self - 1) < 0 || strcmp(self, "/usr/bin/" DRIVER);
}

/* ccache leaves the maps of paths out of its key. Only the build folder, whose name has the version, may stay out. */
static char *compiler_identity(char **arguments) {
    char *identity = "string:" IMAGE " " DRIVER, folder[PATH_MAX] = "";
    if (!getcwd(folder, sizeof folder)) return NULL;
    for (char **next = arguments; *next; next++) {
        if (!matches("-f*-prefix-map=*=*", *next)) continue;
        const char *from = strchr(*next, '=') + 1;
        const size_t length = strrchr(from, '=') - from;
        const bool is_above = !strncmp(folder, from, length);
        if (asprintf(&identity, "%s %.*s%s%s", identity, (int)(from - *next), *next, is_above ? from + length : from,
                     is_above ? folder + length : "") < 0)
            return NULL;
    }
    return identity;
}

static void run_ccache(int count, char **words) {
    /* ccache's variables are meant for the package's own ccache. Where it has none, two of them apply to ours. */
    const bool has_own_ccache = access("/usr/bin/ccache", F_OK) == 0;
    if (!has_own_ccache && getenv("CCACHE_DISABLE")) return;

    size_t variables = 0;
    while (environ[variables]) variables++;
    char *environment[variables + 3], **end = environment, *identity = compiler_identity(words + 1);
    for (char **next = environ; *next; next++)
        if (!matches("CCACHE_*", *next) || (!has_own_ccache && matches("CCACHE_STATSLOG=*", *next))) *end++ = *next;
    if (!identity || asprintf(end++, "CCACHE_COMPILERCHECK=%s", identity) < 0) return;
    *end++ = "CCACHE_CONFIGPATH=/.debfarm/ccache.conf";
    *end = NULL;

    /* gcc's messages start with the name that it was called by. */
    char *command[count + 2];
    command[0] = CCACHE;
    if (asprintf(&command[1], NAMES "%s", basename(words[0])) < 0 || access(command[1], X_OK)) command[1] = NAMES DRIVER;
    memcpy(command + 2, words + 1, count * sizeof *words);
    execve(CCACHE, command, environment);
}

int main(int count, char **words) {
    if (count > 1 && is_plain_compilation(words + 1) && !has_own_assembler() && !is_copy()) run_ccache(count, words);
    execv("/usr/bin/." DRIVER, words);
    perror(DRIVER);
    return 127;
}
