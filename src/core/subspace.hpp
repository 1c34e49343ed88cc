// Orthonormal bases on the host, in double. Given processes, each has its own rows of a basis.
#pragma once

#include "backends/split.hpp"
#include "snipe/views.hpp"

namespace snipe {

/// Throws std::invalid_argument unless the columns are finite and independent.
Matrix orthonormal_basis(MatrixView<const double> columns,
                         const Collective& processes = processes_of(nullptr));

}  // namespace snipe
