// The routines for vector models, compiled for any processor.

#include "targets.h"

#define FA_LANES FA_PORTABLE_LANES
namespace fa::vector_portable {
#include "../numerics/vector/routines.h"
}
