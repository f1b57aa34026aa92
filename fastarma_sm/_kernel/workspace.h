// The scratch memory of the numerical routines, and the count of their work.
#ifndef FASTARMA_WORKSPACE_H
#define FASTARMA_WORKSPACE_H

#include <stddef.h>

namespace fa {

typedef ptrdiff_t index;

// An arena, which hands out memory piece by piece and takes it all back at once. It also counts the
// work that has been done, and checks now and then whether the user has interrupted it.
class Workspace {
    // The header of one allocation. The chunks form a list, with the newest first.
    struct Chunk {
        Chunk *next;
    } *chunks = nullptr;
    char *cursor = nullptr;
    // The bytes that are free in the newest chunk, its size, and the bytes taken since the reset.
    size_t left = 0, capacity = 0, taken = 0;
    double next_poll = 1e7;  // the `work` at which to check next; about 10 ms at first

    // Starts a new chunk with room for `bytes`.
    void grow(size_t bytes);
    // Frees every chunk.
    void release();
    // Returns `bytes` of aligned memory, which is filled with zeros if `cleared`.
    void *allot(size_t bytes, bool cleared);
    // Throws if `interrupted` returns true, and schedules the next check.
    void poll();

  public:
    // The work so far. Its unit is roughly a nanosecond, but it is the same on every run.
    double work = 0;
    // An optional callback, which returns true if it has left an exception for the caller to raise.
    int (*interrupted)() = nullptr;

    Workspace() = default;
    Workspace(const Workspace &) = delete;
    ~Workspace() { release(); }

    // Takes all the memory back, which invalidates every earlier pointer. The work is kept.
    void reset();
    // Returns room for `count` values, uninitialised.
    template <class T> T *take(index count) { return (T *)allot(count * sizeof(T), false); }
    // Returns `count` zeros.
    template <class T> T *zeros(index count) { return (T *)allot(count * sizeof(T), true); }
    // Adds `amount` to the work. Throws if a check is due and finds an interruption.
    void spend(double amount) {
        if ((work += amount) >= next_poll) poll();
    }
};

}  // namespace fa

#endif
