// The arithmetic that the Cython code shares with the routines, on plain doubles.

#include "targets.h"

#define FA_LANES 1
namespace fa::scalar {
#include "../numerics/numbers.h"
#include "../numerics/reflections.h"
}
