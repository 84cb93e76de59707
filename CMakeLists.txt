cmake_minimum_required(VERSION 3.20)
project(paretrust LANGUAGES CXX)

option(PARETRUST_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The two cores are separate binaries whose symbols must never meet.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
# With link-time optimization the build is slower and the code no faster.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# The build requirement cmeel-eigen unpacks into a folder of its own on Python's path.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import sys; print(';'.join(filter(None, sys.path)))"
  OUTPUT_VARIABLE python_path OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(Eigen3 CONFIG REQUIRED HINTS ${python_path}
             PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "bindings/cpu\\.cpp$")
if(NOT SKBUILD_PROJECT_VERSION)
  set(SKBUILD_PROJECT_VERSION "unpackaged")
endif()

function(add_core name)
  pybind11_add_module(${name} ${core_sources})
  target_include_directories(${name} PRIVATE cpp)
  target_link_libraries(${name} PRIVATE Eigen3::Eigen Threads::Threads)
  target_compile_definitions(${name} PRIVATE PARETRUST_MODULE=${name}
                             PARETRUST_VERSION="${SKBUILD_PROJECT_VERSION}" EIGEN_MPL2_ONLY)
  target_compile_options(${name} PRIVATE ${ARGN})
  if(MSVC)
    target_compile_options(${name} PRIVATE /bigobj /utf-8)
  else()
    # Eigen vectorizes by itself, so -O3 adds compile time and little else.
    target_compile_options(${name} PRIVATE -O2 -fno-math-errno -Wall -Wextra
                           -Wno-maybe-uninitialized)
  endif()
  if(PARETRUST_SANITIZE)
    # Optimizing instrumented Eigen code takes far longer than running the tests without it.
    target_compile_options(${name} PRIVATE -O0 -UNDEBUG -fsanitize=address,undefined)
    target_link_options(${name} PRIVATE -fsanitize=address,undefined)
  endif()
  install(TARGETS ${name} DESTINATION paretrust/_native)
endfunction()

add_core(core_baseline)

# Asking the compiler, not the host, is right for cross builds too.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error
  #endif
  int main() {}" PARETRUST_X86_64)
if(PARETRUST_X86_64)
  if(MSVC)
    add_core(core_avx2 /arch:AVX2)
  else()
    add_core(core_avx2 -mavx2 -mfma)
  endif()
  Python_add_library(cpu MODULE WITH_SOABI cpp/bindings/cpu.cpp)
  install(TARGETS cpu DESTINATION paretrust/_native)
endif()
