// The routines for one series, with AVX2.

#include "targets.h"

#if FA_HAS_TARGETS
FA_BEGIN("avx2,fma")
#define FA_LANES 4
namespace fa::avx2 {
#include "../numerics/routines.h"
}
FA_END
#endif
