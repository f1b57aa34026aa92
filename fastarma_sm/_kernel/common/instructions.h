// The build of the numerical routines that is in use, which is chosen once for the processor.
#ifndef FASTARMA_COMMON_INSTRUCTIONS_H
#define FASTARMA_COMMON_INSTRUCTIONS_H

#include "../contract.h"
#include "../vector_contract.h"

namespace fa {

inline const Routines *numerics = nullptr;
inline const VectorRoutines *vector_numerics = nullptr;

// Chooses the routines that were compiled for this set of vector instructions.
inline void use_instructions(int instructions) {
    numerics = routines(instructions);
    vector_numerics = vector_routines(instructions);
}

// Thrown after a call into Python has failed. The Python exception stays set, and the bindings
// raise it when this one reaches them.
struct CallbackFailed {};

// Throws if the status of a call into Python says that it has raised an exception.
inline int checked_callback(int status) {
    if (status < 0) throw CallbackFailed();
    return status;
}

}  // namespace fa

#endif
