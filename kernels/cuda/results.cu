// The bases, means and statuses of a batch, as `Estimate` has them, without leaving the device.

#define SNIPE_GRID  // so that it serves any team
#include "cuda/resident.cuh"

namespace snipe::SNIPE_TARGET {

namespace {

/// The Step is needed only for its fields, so the read-out may write over its scratch.
template <class T>
SNIPE_KERNEL void write_basis(Matrix<T> basis, const Context<TeamBlock<T>>& context) {
  Arena<T> spare = context.scratch;
  const Axes<T> axes{basis, spare.vector(basis.cols), spare.take(1)};
  Methods::with(context.options, [&]<class Method>(Method) {
    read_out(Resident<T>::template step_of<KernelsOf<Method>>(context.options), axes, spare);
  });
}

template <class T>
SNIPE_GLOBAL results_kernel(SNIPE_WORK work) {
  Resident<T>::set_up(work, Methods::facts(work.options));
  const auto& context = Resident<T>::here().views.context;
  const State<T>& state = context.state;
  const Clock& clock = work.progress.clock;
  const Position tracker = work.group.first + tracker_of(work);
  const Index n = state.factor.rows;
  const auto r = static_cast<Index>(work.options.rank);
  const auto status = static_cast<Status>(context.tallies->status);
  const bool exists = (clock.samples == 0 || context.tallies->observed > 0) &&
                      (status != Status::waiting || (state.has_basis() && clock.steps == 0));
  if (work.results.statuses != nullptr) set(work.results.statuses[tracker], status);
  Team::each(work.results.means != nullptr ? n : 0, [&](Index i) {
    T mean = 0;
    if (work.options.center) {
      mean = state.known[i] > 0 || clock.samples == 0 ? state.data_mean(i) : missing<T>();
    }
    static_cast<T*>(work.results.means)[tracker * n + i] = exists ? mean : missing<T>();
  });
  if (work.results.bases == nullptr) return;
  const Matrix<T> basis{static_cast<T*>(work.results.bases) + tracker * n * r, n, r, r, 1};
  exists ? write_basis(basis, context) : assign(basis, [](Index, Index) { return missing<T>(); });
}

template <class T, class... Listed>
cuda::Kernel results_kernel_of(MethodList<Listed...> /*methods*/) {
  return kernel_at(results_kernel<T>,
                   Resident<T>::template bytes<StepOf<Listed, TeamBlock<T>>...>());
}

}  // namespace

}  // namespace snipe::SNIPE_TARGET

snipe::cuda::Kernel snipe::cuda::results_kernel(Precision precision) {
  using namespace SNIPE_TARGET;
  return precision == Precision::float32 ? results_kernel_of<float>(Methods{})
                                         : results_kernel_of<double>(Methods{});
}
