cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH kernel)
file(GLOB cython_sources CONFIGURE_DEPENDS "${kernel}/*.pyx" "${kernel}/*.pxd"
     "${kernel}/bindings/*.pxi")
add_custom_command(
  OUTPUT core.cpp
  DEPENDS ${cython_sources}
  COMMAND Python::Interpreter -m cython --cplus --module-name fastarma_sm._kernel.core
          "${kernel}/core.pyx" --output-file core.cpp
  VERBATIM)
set(portable portable.cpp vector_portable.cpp)

# Two libraries, so that the routines need not wait for Cython.
add_library(cython_code OBJECT core.cpp)
add_library(routines OBJECT avx2.cpp ${portable} vector_avx2.cpp avx512.cpp choice.cpp
                            ../workspace.cpp)
target_include_directories(cython_code PRIVATE .. ${Python_INCLUDE_DIRS})
if(SKBUILD_SABI_VERSION)
  set(stable_abi USE_SABI ${SKBUILD_SABI_VERSION})
  target_compile_definitions(cython_code PRIVATE Py_LIMITED_API=0x030B0000)
endif()
python_add_library(core MODULE WITH_SOABI ${stable_abi})
target_link_libraries(core PRIVATE cython_code routines)
install(TARGETS core DESTINATION fastarma_sm/_kernel)

# Measured with GCC: these run as fast as -O3, and compile in half of its time.
if(NOT MSVC)
  target_compile_options(routines PRIVATE -O2 -fno-math-errno)
  target_compile_options(cython_code PRIVATE -O2 -fno-math-errno)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(routines PRIVATE -ftree-vectorize -fvect-cost-model=dynamic -fpeel-loops
                         -fno-tree-loop-distribute-patterns
                         --param=vect-epilogues-nomask=0 -falign-functions=64 -falign-loops=32 -pipe)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64")  # where only processors without AVX2 use them
    set_source_files_properties(${portable} PROPERTIES COMPILE_OPTIONS -O1)
  endif()
endif()
