#include <map>
#include <string>

#include "bindings/bindings.hpp"

namespace {

std::map<std::string, std::string> build_info() {
  const auto eigen = std::to_string(EIGEN_WORLD_VERSION) + "." +
                     std::to_string(EIGEN_MAJOR_VERSION) + "." +
                     std::to_string(EIGEN_MINOR_VERSION);
#ifdef _MSC_VER
  const std::string compiler = "MSVC " + std::to_string(_MSC_VER);
#else
  const std::string compiler = __VERSION__;
#endif
  return {{"version", PARETRUST_VERSION},
          {"simd", Eigen::SimdInstructionSetsInUse()},
          {"eigen", eigen},
          {"compiler", compiler}};
}

}  // namespace

PYBIND11_MODULE(PARETRUST_MODULE, m) {
  m.def("build_info", &build_info);
  paretrust::bind_geometry(m);
  paretrust::bind_models(m);
  paretrust::bind_polynomials(m);
  paretrust::bind_steps(m);
  auto front = m.def_submodule("front");
  paretrust::bind_front(front);
}
