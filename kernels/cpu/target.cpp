// Compiled once for each instruction set, with its flags and its SNIPE_TARGET.

#include "cpu/dense_algebra.hpp"
#include "cpu/feature_equations.hpp"
#include "cpu/group.hpp"
#include "cpu/large_product.hpp"
#include "cpu/small.hpp"
#include "cpu/sparse_sampler.hpp"
#include "cpu/sparse_solve.hpp"
#include "cpu/sparse_values.hpp"

namespace snipe::SNIPE_TARGET {

namespace {

template <class T>
EntryPoints entry_points_of(Layout layout) {
  return layout == Layout::packed ? make_entry_points<Block<Pack<T>>>()
                                  : make_entry_points<Block<T>>();
}

}  // namespace

EntryPoints entry_points(Precision precision, Layout layout) {
  return precision == Precision::float32 ? entry_points_of<float>(layout)
                                         : entry_points_of<double>(layout);
}

DenseAlgebra dense_algebra() { return make_dense_algebra(); }

}  // namespace snipe::SNIPE_TARGET
