// The routines for one series, compiled for AVX2, whose vectors have four lanes.

#include "targets.h"

#if FA_HAS_TARGETS
FA_BEGIN("avx2,fma")
#define FA_LANES 4
namespace fa::avx2 {
#include "../numerics/routines.h"
}
FA_END
#endif
