cmake_minimum_required(VERSION 3.26)
project(fastarma_sm LANGUAGES CXX)
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# In a folder of its own, since pip's isolated builds clear this one's objects every time.
add_subdirectory(builds)
