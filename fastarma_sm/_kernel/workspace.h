// Scratch memory that is handed out in turn and taken back all at once, and a count of work.
#ifndef FASTARMA_WORKSPACE_H
#define FASTARMA_WORKSPACE_H

#include <stddef.h>

namespace fa {

typedef ptrdiff_t index;

class Workspace {
    struct Chunk {
        Chunk *next;
    } *chunks = nullptr;
    char *cursor = nullptr;
    size_t left = 0, capacity = 0, taken = 0;
    double next_poll = 1e7;

    void grow(size_t bytes);
    void release();
    void *allot(size_t bytes, bool cleared);
    void poll();

  public:
    double work = 0;                 // roughly nanoseconds, but the same on every run
    int (*interrupted)() = nullptr;  // true if it has left an exception for the caller

    Workspace() = default;
    Workspace(const Workspace &) = delete;
    ~Workspace() { release(); }

    void reset();
    template <class T> T *take(index count) { return (T *)allot(count * sizeof(T), false); }
    template <class T> T *zeros(index count) { return (T *)allot(count * sizeof(T), true); }
    void spend(double amount) {
        if ((work += amount) >= next_poll) poll();
    }
};

}  // namespace fa

#endif
