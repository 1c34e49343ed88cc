// Compiled once for each instruction set, with its flags and its SNIPE_TARGET.

#include "cpu/scalar_tile.hpp"  // first, so that the kernels see its overloads

#include "cpu/dense_algebra.hpp"
#include "cpu/group.hpp"
#include "cpu/large_product.hpp"
#include "cpu/lockstep.hpp"
#include "cpu/sparse_sampler.hpp"
#include "cpu/sparse_solve.hpp"
#include "cpu/sparse_values.hpp"

namespace snipe::SNIPE_TARGET {

namespace {

template <class T>
EntryPoints entry_points_of(Layout layout) {
  if (layout == Layout::lockstep) return make_entry_points<Lockstep<T>>();
  return layout == Layout::packed ? make_entry_points<Apart<Block<Pack<T>, false>, KernelStages>>()
                                  : make_entry_points<Apart<Block<T, true>, KernelStages>>();
}

}  // namespace

EntryPoints entry_points(Precision precision, Layout layout) {
  return precision == Precision::float32 ? entry_points_of<float>(layout)
                                         : entry_points_of<double>(layout);
}

DenseAlgebra dense_algebra() { return make_dense_algebra(); }

}  // namespace snipe::SNIPE_TARGET
