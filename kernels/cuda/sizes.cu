// The host and the device each lay out the structs that they share. This lets them compare.

#include "cuda/resident.cuh"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

namespace {

template <class... Structs>
struct Sizes {
  static constexpr int count = sizeof...(Structs);

  SNIPE_ANYWHERE static void write(snipe::Index* out) { ((*out++ = sizeof(Structs)), ...); }
};

/// The host fills the plain data, and gives each kernel the shared memory for its views.
template <class... Listed>
auto shared_sizes(MethodList<Listed...>)
    -> Sizes<cuda::Work, Options, Group, Tally, cuda::Placement, Progress, Clock, Samples, Trials,
             DataModel, Results, cuda::LibraryBuffers, Resident<float>, Resident<double>,
             Trial<Methods, TeamBlock<float>>, Trial<Methods, TeamBlock<double>>,
             StepOf<Listed, TeamBlock<float>>..., StepOf<Listed, TeamBlock<double>>...>;
using SharedSizes = decltype(shared_sizes(Methods{}));

SNIPE_GLOBAL write_sizes(SNIPE_WORK work) {
  if (threadIdx.x == 0) SharedSizes::write(work.sizes);
}

}  // namespace

}  // namespace snipe::SNIPE_TARGET

snipe::cuda::Kernel snipe::cuda::sizes_kernel() {
  return SNIPE_TARGET::kernel_at(SNIPE_TARGET::write_sizes);
}

std::vector<snipe::Index> snipe::cuda::sizes_on_host() {
  std::vector<Index> sizes(SNIPE_TARGET::SharedSizes::count);
  SNIPE_TARGET::SharedSizes::write(sizes.data());
  return sizes;
}
