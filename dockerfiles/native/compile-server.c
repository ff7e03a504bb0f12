/*
 * Preloaded into a cc1 or cc1plus that has to stay emulated. For most files QEMU takes longer to translate the
 * compiler than to run it, and it keeps a translation only as long as the process lives. So a call is passed to a
 * server: a copy of this process that puts its whole memory back as it was before main, and runs main again.
 *
 * Each server has a slot, which a caller locks. Wherever something is amiss, the caller compiles by itself.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define SLOTS 64
#define IDLE_SECONDS 60
#define MOST_RANGES 4096
#define MOST_SAVED (64 << 20)
#define MARGIN (1 << 20)
/* The three standard streams and the working folder. */
#define FILES 4

struct range { char *start, *end; int is_writable; };
struct request { int arguments, variables, size, umask, ignores_sigpipe; };
union rights { struct cmsghdr header; char bytes[CMSG_SPACE(FILES * sizeof(int))]; };

/* The only memory that lasts from one call to the next. */
static struct server {
    sigjmp_buf start;
    int listener, caller, count;
    struct range first[MOST_RANGES], now[MOST_RANGES];
    char maps[MOST_RANGES * 128], saved[MOST_SAVED];
} *server;

static void require(int condition) { if (!condition) _exit(1); }

static int list_mappings(struct range *ranges) {
    int file = open("/proc/self/maps", O_RDONLY), count = 0;
    size_t size = 0;
    for (ssize_t more; (more = read(file, server->maps + size, sizeof server->maps - 1 - size)); size += more)
        require(more > 0);
    close(file);
    require(size < sizeof server->maps - 1);
    for (char *line = server->maps; line < server->maps + size; line = strchr(line, '\n') + 1, count++) {
        require(count < MOST_RANGES);
        ranges[count].start = (char *)strtoul(line, &line, 16);
        ranges[count].end = (char *)strtoul(line + 1, &line, 16);
        ranges[count].is_writable = line[2] == 'w';
    }
    return count;
}

static int holds(struct range range, const void *address) {
    return range.start <= (char *)address && (char *)address < range.end;
}

static void require_saved(const void *address) {
    for (int i = 0; i < server->count; i++)
        if (server->first[i].is_writable && holds(server->first[i], address)) return;
    _exit(1);
}

static int require_data_saved(struct dl_phdr_info *object, size_t size, void *unused) {
    for (const ElfW(Phdr) *part = object->dlpi_phdr; part < object->dlpi_phdr + object->dlpi_phnum; part++)
        if (part->p_type == PT_LOAD && part->p_flags & PF_W)
            require_saved((char *)object->dlpi_addr + part->p_vaddr + part->p_memsz - 1);
    return 0;
}

/* Copies all writable memory to or from `saved`, but for the server's own and the stack below `stack`. */
static void copy_memory(char *stack, int is_restoring) {
    char *saved = server->saved;
    for (int i = 0; i < server->count; i++) {
        struct range range = server->first[i];
        if (!range.is_writable || holds(range, server)) continue;
        char *start = holds(range, stack) ? stack : range.start;
        const size_t size = range.end - start;
        require(size <= (size_t)(server->saved + MOST_SAVED - saved));
        memcpy(is_restoring ? start : saved, is_restoring ? saved : start, size);
        saved += size;
    }
}

static void save_memory(char *stack) {
    /* With the heap blocked, malloc takes new mappings, which are simple to remove. */
    const size_t page = getpagesize();
    mmap((void *)(((size_t)sbrk(0) + page - 1) & -page), page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(sbrk(page) == (void *)-1);
    server->count = list_mappings(server->first);
    dl_iterate_phdr(require_data_saved, NULL);
    require_saved(&errno);
    copy_memory(stack, 0);
}

static void restore_memory(char *stack) {
    for (int i = list_mappings(server->now); i-- > 0;) {
        /* A new mapping may have been joined to an old one. */
        struct range rest = server->now[i];
        for (struct range *old = server->first; old < server->first + server->count; old++) {
            if (old->end <= rest.start || old->start >= rest.end) continue;
            if (old->start > rest.start) munmap(rest.start, old->start - rest.start);
            rest.start = old->end;
        }
        if (rest.end > rest.start) munmap(rest.start, rest.end - rest.start);
    }
    copy_memory(stack, 1);
}

static void close_files(void) {
    for (int file = 0; file < 1024; file++)
        if (file != server->listener && file != server->caller) close(file);
}

/* A negative status is a signal. */
static void end_call(int status) {
    for (int number = 1; number < SIGRTMIN; number++) signal(number, SIG_DFL);
    close_files();
    require(fcntl(server->caller, F_SETFL, 0) == 0 && chdir("/") == 0);
    require(write(server->caller, &status, sizeof status) > 0);
    close(server->caller);
    siglongjmp(server->start, 1);
}

static void on_broken_pipe(int number) { end_call(-number); }

static void after_exit(int status, void *unused) {
    fflush(NULL);
    end_call(status & 0xff);
}

/* Takes on the next caller's files and environment, and returns its arguments. */
static char **take_call(int *count) {
    const int caller = accept(server->listener, NULL, NULL);
    require((server->caller = fcntl(caller, F_DUPFD, FILES)) >= 0 && close(caller) == 0);
    struct request request;
    union rights rights;
    struct iovec head = {&request, sizeof request};
    struct msghdr message = {.msg_iov = &head, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
    require(recvmsg(server->caller, &message, MSG_WAITALL) == sizeof request);
    /* Nothing else is open, so the files have arrived under their own numbers. */
    require(!memcmp(CMSG_DATA(&rights.header), (int[]){0, 1, 2, 3}, FILES * sizeof(int)));
    require(fchdir(3) == 0 && close(3) == 0);

    char *text = malloc(request.size), **words = calloc(request.arguments + request.variables + 2, sizeof *words);
    require(recv(server->caller, text, request.size, MSG_WAITALL) == request.size);
    for (int i = 0; i < request.arguments + request.variables; i++, text += strlen(text) + 1)
        words[i + (i >= request.arguments)] = text;
    environ = words + request.arguments + 1;
    *count = request.arguments;
    umask(request.umask);
    /* SIGIO ends the server if its caller is killed. */
    require(fcntl(server->caller, F_SETOWN, getpid()) == 0 && fcntl(server->caller, F_SETFL, O_ASYNC) == 0);
    require(write(server->caller, "", 1) == 1);
    signal(SIGPIPE, request.ignores_sigpipe ? SIG_IGN : on_broken_pipe);
    on_exit(after_exit, NULL);
    return words;
}

/* Returns the listening socket in a new server, and -1 in the caller. */
static int start_server(struct sockaddr_un *address) {
    const int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    const struct timeval patience = {IDLE_SECONDS};
    setsockopt(listener, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    unlink(address->sun_path);
    if (bind(listener, (void *)address, sizeof *address) == 0 && listen(listener, 1) == 0 && fork() == 0) return listener;
    close(listener);
    return -1;
}

/* Ends as the server's call did. It returns only if the server has not begun. */
static void pass_call(int connection, int count, char **words) {
    struct request request = {.arguments = count, .umask = umask(0)};
    umask(request.umask);
    struct sigaction action;
    sigaction(SIGPIPE, NULL, &action);
    request.ignores_sigpipe = action.sa_handler == SIG_IGN;
    char *text;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    for (char **word = words; *word; word++) fwrite(*word, strlen(*word) + 1, 1, stream);
    for (char **word = environ; *word; word++, request.variables++) fwrite(*word, strlen(*word) + 1, 1, stream);
    fclose(stream);
    request.size = size;

    const int files[FILES] = {0, 1, 2, open(".", O_PATH)};
    union rights rights = {{CMSG_LEN(sizeof files), SOL_SOCKET, SCM_RIGHTS}};
    memcpy(CMSG_DATA(&rights.header), files, sizeof files);
    struct iovec head = {&request, sizeof request};
    struct msghdr message = {.msg_iov = &head, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
    int status = -SIGKILL;
    if (sendmsg(connection, &message, MSG_NOSIGNAL) < 0 || send(connection, text, size, MSG_NOSIGNAL) != request.size ||
        read(connection, text, 1) != 1)
        return;
    read(connection, &status, sizeof status);
    if (status < 0) raise(-status);
    _exit(status);
}

static int is_limited(int resource) {
    struct rlimit limit;
    return getrlimit(resource, &limit) < 0 || limit.rlim_cur != RLIM_INFINITY;
}

/* A server has neither the caller's limits nor its other descriptors, and plugins and modules may start threads. */
static int can_pass(char **words) {
    /* QEMU would give the compiler's name for the usual spelling of this path. */
    char emulator[4096] = "";
    if (readlink("/proc/self/./exe", emulator, sizeof emulator - 1) < 0 || !strstr(emulator, "qemu")) return 0;
    if (is_limited(RLIMIT_CPU) || is_limited(RLIMIT_FSIZE) || is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA)) return 0;
    for (int file = 0; file < 3; file++)
        if (fcntl(file, F_GETFD) < 0) return 0;
    for (; *words; words++)
        if (**words == '@' || strstr(*words, "/fd/") || strstr(*words, "-fplugin") || strstr(*words, "-fmodule")) return 0;
    return 1;
}

/* Returns the listening socket in a new server, and -1 in a caller that has to compile by itself. */
static int find_server(int count, char **words) {
    const char *prefix = getenv("DEBFARM_COMPILE_SERVER");
    for (int slot = 0; prefix && slot < SLOTS; slot++) {
        struct sockaddr_un address = {AF_UNIX};
        snprintf(address.sun_path, sizeof address.sun_path, "%s.%d.lock", prefix, slot);
        const int lock = open(address.sun_path, O_RDONLY | O_CREAT, 0644);
        if (flock(lock, LOCK_EX | LOCK_NB) < 0) {
            close(lock);
            continue;
        }
        *strrchr(address.sun_path, '.') = 0;
        const int connection = socket(AF_UNIX, SOCK_STREAM, 0);
        if (connect(connection, (void *)&address, sizeof address) < 0) {
            const int listener = start_server(&address);
            if (listener >= 0) return listener;
            connect(connection, (void *)&address, sizeof address);
        }
        pass_call(connection, count, words);
        close(connection);
        break;
    }
    return -1;
}

int __libc_start_main(void *main, int count, char **words, void *init, void *fini, void *loader_fini, void *stack) {
    int (*next)(void *, int, char **, void *, void *, void *, void *) = dlsym(RTLD_NEXT, "__libc_start_main");
    unsetenv("LD_PRELOAD");
    const int listener = can_pass(words) ? find_server(count, words) : -1;
    if (listener < 0) return next(main, count, words, init, fini, loader_fini, stack);

    /* The margins keep it from being joined to a mapping that has to be saved. */
    server = mmap(NULL, sizeof *server + 2 * MARGIN, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + MARGIN;
    require(mprotect(server, sizeof *server, PROT_READ | PROT_WRITE) == 0 && setsid() > 0);
    server->caller = server->listener = fcntl(listener, F_DUPFD, FILES);
    close_files();
    if (sigsetjmp(server->start, 1)) restore_memory(stack);
    else save_memory(stack);
    words = take_call(&count);
    return next(main, count, words, init, fini, loader_fini, stack);
}
