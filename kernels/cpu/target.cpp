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

/// A method that has no lockstep runs alone.
template <class T>
EntryPoints entry_points_of(const Options& options, Layout layout) {
  if (layout == Layout::packed) return make_entry_points<OneGroup<Block<Pack<T>>>>();
  return Methods::with(options, [=]<class Method>(Method) {
    if constexpr (requires { typename Method::template Lockstep<T>; }) {
      if (layout == Layout::lockstep)
        return make_entry_points<InLockstep<typename Method::template Lockstep<T>>>();
    }
    return make_entry_points<OneGroup<Block<T>>>();
  });
}

}  // namespace

EntryPoints entry_points(const Options& options, Precision precision, Layout layout) {
  return precision == Precision::float32 ? entry_points_of<float>(options, layout)
                                         : entry_points_of<double>(options, layout);
}

DenseAlgebra dense_algebra() { return make_dense_algebra(); }

}  // namespace snipe::SNIPE_TARGET
