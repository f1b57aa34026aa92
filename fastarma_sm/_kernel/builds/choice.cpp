// The choice, at run time, of the compiled routines that suit the processor.

#include "../platform.h"
#include "../vector_contract.h"

namespace fa {

// clang-format off
namespace portable { extern const Routines ROUTINES; }
namespace avx2 { extern const Routines ROUTINES; }
namespace avx512 { void widen(Routines &); }
namespace vector_portable { extern const VectorRoutines ROUTINES; }
namespace vector_avx2 { extern const VectorRoutines ROUTINES; }
// clang-format on

#if FA_HAS_TARGETS
int best_instructions() {
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return FA_PORTABLE;
    bool widest = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    return widest ? FA_AVX512 : FA_AVX2;
}

const Routines *routines(int instructions) {
    static Routines widest = avx2::ROUTINES;
    if (instructions == FA_AVX512) avx512::widen(widest);
    if (instructions == FA_PORTABLE) return &portable::ROUTINES;
    return instructions == FA_AVX2 ? &avx2::ROUTINES : &widest;
}

const VectorRoutines *vector_routines(int instructions) {
    return instructions == FA_PORTABLE ? &vector_portable::ROUTINES : &vector_avx2::ROUTINES;
}
#else
int best_instructions() { return FA_PORTABLE; }
const Routines *routines(int) { return &portable::ROUTINES; }
const VectorRoutines *vector_routines(int) { return &vector_portable::ROUTINES; }
#endif

}  // namespace fa
