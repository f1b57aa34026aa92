// The larger methods of Workspace. They are compiled once, since inlining them slows the build.

#include "workspace.h"

#include <string.h>

#include <new>

namespace fa {

// The alignment in bytes, which is a cache line and suits the widest vectors.
const size_t LINE = 64;

void Workspace::grow(size_t bytes) {
    chunks = new (operator new(LINE + bytes, std::align_val_t(LINE))) Chunk{chunks};
    cursor = (char *)chunks + LINE;
    left = capacity = bytes;
}

void Workspace::release() {
    while (Chunk *chunk = chunks) {
        chunks = chunk->next;
        operator delete(chunk, std::align_val_t(LINE));
    }
    left = capacity = 0;
}

void Workspace::reset() {
    // Several chunks are replaced by one, so that a repeat of the same work allocates nothing.
    if (chunks && chunks->next) release(), grow(taken);
    else cursor -= capacity - left, left = capacity;
    taken = 0;
}

void *Workspace::allot(size_t bytes, bool cleared) {
#ifdef __SANITIZE_ADDRESS__  // A chunk for each request lets the sanitiser see an overrun.
    grow(bytes);
#else
    bytes = (bytes + LINE - 1) / LINE * LINE;
    if (bytes > left || !chunks) grow(bytes > 16384 ? bytes : 16384);
#endif
    taken += bytes, left -= bytes, cursor += bytes;
    return cleared ? memset(cursor - bytes, 0, bytes) : cursor - bytes;
}

void Workspace::poll() {
    next_poll = work + 5e7;  // about 50 ms later
    if (interrupted && interrupted()) throw 0;
}

}  // namespace fa
