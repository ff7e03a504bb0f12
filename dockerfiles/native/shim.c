/*
 * Preloaded into native programs that could show the engine's processor. It answers uname as the target, and
 * hands a call to the target's own program where only that can do it.
 *
 * A program's rules are in /.native/rules/ below its own path, one a line:
 *   own PATH            the target's program
 *   emulate PATTERN     run that if an argument matches
 *   unless PATTERN      run that if no argument matches
 *   variable NAME       run that if the variable is set
 *   stop PATTERN        apply no further rule if the first argument matches
 *   repeatable PATTERN  if an argument matches, it may start again after it has written files or run programs
 *   insert ARGUMENT     put it before the other arguments
 *   drop NAME VALUE     leave out this option
 *   append TEXT$NAME    put it after them, with the variable's value, if that is set
 *
 * tcc compiles this inside the image, which has no headers for the engine's processor.
 */
typedef unsigned long size_t;
extern char **environ;
void *dlsym(void *, const char *), *calloc(size_t, size_t);
char *getenv(const char *), *getcwd(char *, size_t), *realpath(const char *, char *), *strdup(const char *);
char *strcat(char *, const char *), *strchr(const char *, int), *strrchr(const char *, int);
char *strcpy(char *, const char *), *strsep(char **, const char *);
int access(const char *, int), chdir(const char *), close(int), creat(const char *, int), getpid(void);
int execve(const char *, char **, char **), fnmatch(const char *, const char *, int), open(const char *, int, ...);
int faccessat(int, const char *, int, int), fcntl(int, int, ...), strcmp(const char *, const char *);
long read(int, void *, size_t), readlink(const char *, char *, size_t);
size_t strlen(const char *);
int getrusage(int, long *), sprintf(char *, const char *, ...), waitpid(int, int *, int);

#define NULL ((void *)0)
#define RTLD_NEXT ((void *)-1)
#define PATH_MAX 4096
#define MOST_ADDED 8
#define AT_FDCWD -100
#define R_OK 4
#define F_GETFD 1
#define F_SETFD 2
#define F_GETFL 3
#define O_APPEND 02000
#define WNOHANG 1
#define RUSAGE_CHILDREN -1
/* In struct rusage, taken as longs. */
#define USAGE_FIELDS 18
#define FAULTS_FIELD 8
/* Enough of an open file's name to tell it from the others. */
#define NAME_SIZE 256
/* Node marks this many descriptors to be closed on exec, its standard output among them. */
#define DESCRIPTORS 16
/* In struct utsname, which has fields of 65 bytes. */
#define MACHINE_FIELD (4 * 65)

/* All that it takes to start again as the target's program. */
static char *own, **first_arguments, **first_environment, first_folder[PATH_MAX];
static int first_process;
/* The names of the descriptors that it was started with, and of the build's log. */
static char inherited[DESCRIPTORS][NAME_SIZE], log_name[NAME_SIZE];
static int is_repeatable, is_too_late;
static long first_child_faults;

static int matches(const char *pattern, const char *text) { return fnmatch(pattern, text, 0) == 0; }

static int any_matches(const char *pattern, char **words) {
    while (*words && !matches(pattern, *words)) words++;
    return *words != NULL;
}

static char *joined(const char *first, const char *second) {
    return strcat(strcpy(calloc(strlen(first) + strlen(second) + 1, 1), first), second);
}

static char *read_text(const char *path) {
    int file = open(path, 0);
    if (file < 0) return NULL;
    char *text = calloc(PATH_MAX, 1);
    read(file, text, PATH_MAX - 1);
    close(file);
    return text;
}

/* The words lie one after the other, as programs that set their title expect. */
static char **copy_of(char **words) {
    size_t count = 0, size = 0;
    for (; words[count]; count++) size += strlen(words[count]) + 1;
    char **copy = calloc(count + 1, sizeof *copy), *next = calloc(size + 1, 1);
    for (size_t i = 0; i < count; i++) next += strlen(copy[i] = strcpy(next, words[i])) + 1;
    return copy;
}

static void read_name(int file, char *name) {
    char link[32];
    sprintf(link, "/proc/self/fd/%d", file);
    const long size = readlink(link, name, NAME_SIZE - 1);
    name[size < 0 ? 0 : size] = 0;
}

/* A second start would miss input that is taken already, and would do its output twice. */
static int cannot_repeat(int file, int is_output) {
    char name[NAME_SIZE];
    read_name(file, name);
    if (!*name || !strcmp(name, log_name) || !strcmp(name, "/dev/null")) return 0;
    for (int each = 0; each < DESCRIPTORS; each++)
        if (!strcmp(name, inherited[each])) return !(is_output && is_repeatable);
    return is_output && *name == '/' && (!is_repeatable || fcntl(file, F_GETFL) & O_APPEND);
}

#define WATCH(function, is_output) \
    long function(int file, void *data, size_t size) { \
        static long (*next)(int, void *, size_t); \
        if (!next) next = dlsym(RTLD_NEXT, #function); \
        const long moved = next(file, data, size); \
        if (moved > 0 && first_process && !is_too_late && cannot_repeat(file, is_output)) is_too_late = 1; \
        return moved; \
    }
WATCH(read, 0)
WATCH(readv, 0)
WATCH(recvmsg, 0)
WATCH(write, 1)
WATCH(writev, 1)

/* The page faults of the children that have ended. No program runs without any. */
static long child_faults(void) {
    long usage[USAGE_FIELDS];
    return getrusage(RUSAGE_CHILDREN, usage) == 0 ? usage[FAULTS_FIELD] : 0;
}

static int has_run_programs(void) { return child_faults() != first_child_faults || waitpid(-1, NULL, WNOHANG) >= 0; }

static void start_emulated(void) {
    const int is_forked = getpid() != first_process;
    if (!is_too_late && !is_forked && chdir(first_folder) == 0) {
        for (int file = 0; file < DESCRIPTORS; file++)
            if (*inherited[file]) fcntl(file, F_SETFD, 0);
        execve(own, first_arguments, first_environment);
    }
    /* This has the whole build repeated under plain QEMU. */
    close(creat("/build/in/needs-qemu", 0644));
}

/* The compiler cache moves a driver to a hidden name. */
static char *read_rules(void) {
    char self[PATH_MAX] = "";
    if (readlink("/proc/self/exe", self, PATH_MAX - 1) < 0) return NULL;
    char *name = strrchr(self, '/') + 1;
    if (*name == '.') strcpy(name, strdup(name + 1));
    return read_text(joined("/.native/rules", self));
}

static char **apply_rules(char *rules, int *count, char **given) {
    char **words = (char **)calloc(*count + 2 * MOST_ADDED, sizeof *words) + MOST_ADDED, *value;
    for (int i = 0; i < *count; i++) words[i] = given[i];
    while ((value = strsep(&rules, "\n")) && *value) {
        char *rule = strsep(&value, " ");
        if (!strcmp(rule, "own") && !own) own = value;
        if (!strcmp(rule, "variable") && getenv(value)) start_emulated();
        if (!strcmp(rule, "stop") && given[1] && matches(value, given[1])) break;
        if (!strcmp(rule, "emulate") && any_matches(value, given)) start_emulated();
        if (!strcmp(rule, "unless") && !any_matches(value, given)) start_emulated();
        if (!strcmp(rule, "repeatable") && any_matches(value, given)) is_repeatable = 1;
        if (!strcmp(rule, "insert")) {
            words[-1] = words[0];
            words[0] = value;
            words--;
            ++*count;
        }
        if (!strcmp(rule, "drop")) {
            char *name = strsep(&value, " ");
            int kept = 0;
            for (int i = 0; i < *count; i++) {
                if (i + 1 < *count && !strcmp(words[i], name) && !strcmp(words[i + 1], value)) i++;
                else words[kept++] = words[i];
            }
            while (*count > kept) words[--*count] = NULL;
        }
        if (!strcmp(rule, "append")) {
            char *text = strsep(&value, "$"), *more = getenv(value);
            if (more && *more) words[(*count)++] = joined(text, more);
        }
    }
    return copy_of(words);
}

int __libc_start_main(void *main, int count, char **words, void *init, void *fini, void *loader_fini, void *stack) {
    int (*next)(void *, int, char **, void *, void *, void *, void *) = dlsym(RTLD_NEXT, "__libc_start_main");
    /* An interpreter that a script names in /.native/bin takes itself for the one in /usr/bin. */
    if (count > 0 && matches("/.native/bin/*", words[0])) words[0] = own = joined("/usr/bin", strrchr(words[0], '/'));
    char *rules = read_rules();
    if (rules || own) {
        first_arguments = copy_of(words);
        first_environment = copy_of(environ);
        first_process = getpid();
        first_child_faults = child_faults();
        for (int file = 0; file < DESCRIPTORS; file++)
            if (fcntl(file, F_GETFD) == 0) read_name(file, inherited[file]);
        readlink("/proc/1/fd/1", log_name, NAME_SIZE - 1);
        getcwd(first_folder, PATH_MAX);
        words = apply_rules(rules, &count, words);
    }
    return next(main, count, words, init, fini, loader_fini, stack);
}

/* A plugin or module of the target's is replaced by its native twin. One without a twin needs the target's program. */
void *dlopen(const char *name, int flags) {
    void *(*next)(const char *, int) = dlsym(RTLD_NEXT, "dlopen");
    if (!name || !own) return next(name, flags);
    char path[PATH_MAX];
    const int is_path = strchr(name, '/') != NULL, exists = is_path && realpath(name, path);
    const char *twin = exists ? joined("/.native/twins", path) : NULL;
    void *library = next(twin && access(twin, 0) == 0 ? twin : name, flags);
    if (library || (is_path && !exists)) return library;
    if (!is_repeatable && has_run_programs()) is_too_late = 1;
    start_emulated();
    return NULL;
}

/* gcc's driver for an ARM engine knows this folder's length from before relocate.pl, and would read it as specs. */
int access(const char *path, int mode) {
    return faccessat(AT_FDCWD, mode == R_OK && path && !strcmp(path, "/usr/lib/gcc/") ? "" : path, mode, 0);
}

int uname(char *names) {
    int (*next)(char *) = dlsym(RTLD_NEXT, "uname");
    char *machine = read_text("/.native/machine");
    const int result = next(names);
    if (result == 0 && machine) strcpy(names + MACHINE_FIELD, strsep(&machine, "\n"));
    return result;
}
