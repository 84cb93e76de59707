#pragma once

#include "bindings/bindings.hpp"

namespace paretrust {

/// It needs the classes of bind_steps(), which calls it.
void bind_iteration(py::module_& m);

}  // namespace paretrust
