#include "bindings/bindings.hpp"

namespace paretrust {

void bind_front(py::module_& m) { m.doc() = "The search for a whole front."; }

}  // namespace paretrust
