// The routines for one series, on any processor. On ARM these lanes are NEON's.

#include "targets.h"

#define FA_LANES FA_PORTABLE_LANES
namespace fa::portable {
#include "../numerics/routines.h"
}
