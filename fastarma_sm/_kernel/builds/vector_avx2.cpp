// The routines for vector models, compiled for AVX2.

#include "targets.h"

#if FA_HAS_TARGETS
FA_BEGIN("avx2,fma")
#define FA_LANES 4
namespace fa::vector_avx2 {
#include "../numerics/vector/routines.h"
}
FA_END
#endif
