add_library(builds OBJECT avx2.cpp portable.cpp vector_avx2.cpp vector_portable.cpp avx512.cpp
            choice.cpp)
