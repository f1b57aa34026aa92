cmake_minimum_required(VERSION 3.26)
project(fastarma_sm LANGUAGES CXX)
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT MSVC)
  add_compile_options(-fno-math-errno)
endif()

add_subdirectory(builds)

add_custom_command(
  OUTPUT core.cpp
  DEPFILE core.cpp.dep
  COMMAND Python::Interpreter -m cython --cplus --depfile --module-name fastarma_sm._kernel.core
          "${CMAKE_CURRENT_SOURCE_DIR}/core.pyx" --output-file core.cpp
  VERBATIM)
if(SKBUILD_SABI_VERSION)
  set(stable_abi USE_SABI ${SKBUILD_SABI_VERSION})
endif()
python_add_library(core MODULE core.cpp WITH_SOABI ${stable_abi})
target_include_directories(core PRIVATE .)
target_link_libraries(core PRIVATE builds)
install(TARGETS core DESTINATION fastarma_sm/_kernel)
