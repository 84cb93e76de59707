#include <map>
#include <string>

#include "bindings/bindings.hpp"
#include "support/linalg.hpp"

namespace {

std::map<std::string, std::string> build_info() {
#ifdef EIGEN_VERSION_STRING
  const std::string eigen = EIGEN_VERSION_STRING;
#else
  const auto eigen = std::to_string(EIGEN_WORLD_VERSION) + "." +
                     std::to_string(EIGEN_MAJOR_VERSION) + "." +
                     std::to_string(EIGEN_MINOR_VERSION);
#endif
#ifdef _MSC_VER
  const std::string compiler = "MSVC " + std::to_string(_MSC_VER);
#else
  const std::string compiler = __VERSION__;
#endif
  return {{"version", PARETRUST_VERSION},
          {"simd", paretrust::instruction_sets()},
          {"eigen", eigen},
          {"compiler", compiler}};
}

void bind_all(pybind11::module_& m) {
  m.def("build_info", &build_info);
  paretrust::bind_arrays(m);
  paretrust::bind_geometry(m);
  paretrust::bind_models(m);
  paretrust::bind_gradients(m);
  paretrust::bind_polynomials(m);
  paretrust::bind_steps(m);
  auto continuation = m.def_submodule("continuation");
  paretrust::bind_continuation(continuation);
  auto front = m.def_submodule("front");
  paretrust::bind_process(front);
  paretrust::bind_front(front);
  paretrust::bind_lattice(front);
}

}  // namespace

// Both cores link this file. Python calls the entry point that has the name of the core's file.
PYBIND11_MODULE(core_baseline, m) { bind_all(m); }
PYBIND11_MODULE(core_avx2, m) { bind_all(m); }
