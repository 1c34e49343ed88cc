// Answers from plain loops and LAPACK, which share no code with the library.
#pragma once

#include <vector>

#include "snipe/views.hpp"

namespace snipe::oracle {

using View = MatrixView<const double>;

Matrix copy_of(View a);
Matrix product(View a, View b);
double largest_difference(View a, View b);

struct Svd {
  Matrix left;  ///< The first `count` vectors.
  std::vector<double> values;
};
Svd svd(View a, Index count);

/// ‖(I - AAᵀ) B‖_F / √r, once both are orthonormal. NaN if either is not finite.
double distance(View a, View b);
/// The largest entry of AᵀA - I.
double orthonormality_error(View a);

/// (ŜᵀP_ωŜ + λI)† Ŝᵀy, for one sample.
Matrix weights(View basis, View sample, double ridge = 0);
/// The samples with their holes filled from the basis.
Matrix filled(View basis, View samples, double ridge = 0);

struct Run {
  Matrix basis;
  Index rejected = 0;
};
/// Algorithm 1 as the paper prints it. The options must have their defaults filled in.
Run algorithm_one(View samples, const Options& options);

}  // namespace snipe::oracle
