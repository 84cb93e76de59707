cmake_minimum_required(VERSION 3.20)
project(paretrust LANGUAGES CXX)

option(PARETRUST_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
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

if(NOT SKBUILD_PROJECT_VERSION)
  set(SKBUILD_PROJECT_VERSION "unpackaged")
endif()

# The dense kernels are compiled once per core. All else is compiled once, for every processor.
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS cpp/support/*.cpp cpp/process/*.cpp
     cpp/rbf/kernel.cpp cpp/rbf/kernels/*.cpp cpp/rbf/rbf_*.cpp cpp/rbf/history_*.cpp
     cpp/rbf/simplex.cpp cpp/geometry/pivoting.cpp cpp/front/hypervolume_improvement.cpp)
list(FILTER kernel_sources EXCLUDE REGEX "/symmetric_eigen\\.cpp$")
file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
file(GLOB_RECURSE shared_sources CONFIGURE_DEPENDS cpp/*.cpp)
list(REMOVE_ITEM shared_sources ${kernel_sources} ${binding_sources})
list(FILTER binding_sources EXCLUDE REGEX "/cpu\\.cpp$")

# `level` is for GCC and Clang. Eigen vectorizes by itself, so -O3 adds compile time and little else.
function(set_up name level)
  target_include_directories(${name} PRIVATE cpp)
  target_link_libraries(${name} PRIVATE Eigen3::Eigen Threads::Threads)
  # One alignment lets arrays pass between code with and without AVX2.
  target_compile_definitions(${name} PRIVATE EIGEN_MPL2_ONLY EIGEN_MAX_ALIGN_BYTES=32
                             EIGEN_MAX_STATIC_ALIGN_BYTES=16)
  if(MSVC)
    target_compile_options(${name} PRIVATE /bigobj /utf-8)
  else()
    target_compile_options(${name} PRIVATE ${level} -fno-math-errno -fopenmp-simd -Wall -Wextra
                           -Wno-maybe-uninitialized)
  endif()
  if(PARETRUST_SANITIZE)
    # Optimizing instrumented Eigen code takes far longer than running the tests without it.
    target_compile_options(${name} PRIVATE -O0 -UNDEBUG -fsanitize=address,undefined)
    target_link_options(${name} PRIVATE -fsanitize=address,undefined)
  endif()
endfunction()

add_library(shared OBJECT ${shared_sources})
set_up(shared -O2)

add_library(bindings OBJECT ${binding_sources})
set_up(bindings -O2)
target_link_libraries(bindings PRIVATE pybind11::module)
target_compile_definitions(bindings PRIVATE PARETRUST_VERSION="${SKBUILD_PROJECT_VERSION}")
# pybind11's own code costs more than the bindings, so a unity build compiles it only once.
set_target_properties(bindings PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

function(add_core name)
  add_library(${name}_kernels OBJECT ${kernel_sources})
  set_up(${name}_kernels -O2)
  target_compile_options(${name}_kernels PRIVATE ${ARGN})
  # Of an inline function's copies the linker keeps the first, so the fastest objects come first.
  pybind11_add_module(${name} $<TARGET_OBJECTS:${name}_kernels> $<TARGET_OBJECTS:shared>
                      $<TARGET_OBJECTS:bindings>)
  set_up(${name} -O2)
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
