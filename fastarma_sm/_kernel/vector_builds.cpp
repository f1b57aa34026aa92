// The routines for vector models, for each set of vector instructions.

#include "targets.h"
#include "vector_contract.h"

namespace fa {

namespace portable_vectors {
#define FA_LANES FA_PORTABLE_LANES
#include "numerics/vector_routines.h"
#undef FA_LANES
}  // namespace portable_vectors

#if FA_HAS_TARGETS
FA_BEGIN("avx2,fma")
namespace avx2_vectors {
#define FA_LANES 4
#include "numerics/vector_routines.h"
#undef FA_LANES
}  // namespace avx2_vectors
FA_END
#endif

const VectorRoutines *vector_routines(int instructions) {
#if FA_HAS_TARGETS
    if (instructions != FA_PORTABLE) return &avx2_vectors::ROUTINES;
#endif
    return &portable_vectors::ROUTINES;
}

}  // namespace fa
