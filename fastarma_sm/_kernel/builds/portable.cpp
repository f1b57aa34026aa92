// The routines for one series, compiled for any processor. On ARM the vectors are those of NEON.

#include "targets.h"

#define FA_LANES FA_PORTABLE_LANES
namespace fa::portable {
#include "../numerics/routines.h"
}
