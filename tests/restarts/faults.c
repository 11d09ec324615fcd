/* A file system that misbehaves once, to be preloaded into the program under test.
 *
 * At the FAULT_AT-th call of its kind, FAULT is one of:
 *   error   a read of a file whose path has FAULT_FILE in it fails with EIO
 *   garble  such a read gives a wrong byte
 *   kill    the process is killed before it renames, removes or cuts off a file whose path has that
 * The file `fired` then appears in the working folder. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int fires(const char *fault, const char *path) {
    static int calls;
    if (strcmp(getenv("FAULT"), fault) || !strstr(path, getenv("FAULT_FILE")) || ++calls != atoi(getenv("FAULT_AT")))
        return 0;
    close(creat("fired", 0644));
    return 1;
}

static int fires_on(const char *fault, int file) {
    char link[32], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && fires(fault, path);
}

static ssize_t spoil(int file, char *bytes, ssize_t count) {
    if (count > 0 && fires_on("garble", file)) bytes[count / 2] ^= 1;
    if (count < 0 || !fires_on("error", file)) return count;
    errno = EIO;
    return -1;
}

ssize_t read(int file, void *bytes, size_t count) { return spoil(file, bytes, syscall(SYS_read, file, bytes, count)); }

ssize_t pread(int file, void *bytes, size_t count, off_t at) {
    return spoil(file, bytes, syscall(SYS_pread64, file, bytes, count, at));
}

ssize_t pread64(int file, void *bytes, size_t count, off64_t at) { return pread(file, bytes, count, at); }

int rename(const char *from, const char *to) {
    if (fires("kill", to)) raise(SIGKILL);
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

int unlink(const char *path) {
    if (fires("kill", path)) raise(SIGKILL);
    return unlinkat(AT_FDCWD, path, 0);
}

int ftruncate64(int file, off64_t length) {
    if (fires_on("kill", file)) raise(SIGKILL);
    return syscall(SYS_ftruncate, file, length);
}
