// The bases, means and statuses of a batch, as `Estimate` has them, without leaving the device.

#include "cuda/resident.cuh"

namespace snipe::SNIPE_TARGET {

namespace {

/// The leading eigenvectors of F M Fᵀ, for the factor F and the moment M: those of T M Tᵀ, where
/// F = Q T.
template <class T>
SNIPE_KERNEL void principal_axes(Matrix<T> q, const Context<TeamBlock<T>>& context,
                                 Vector<T> unfilled) {
  const State<T>& state = context.state;
  const Index r = q.cols;
  Arena<T> spare = context.scratch;
  const Matrix<T> t = spare.matrix(r, r);
  const Matrix<T> small = spare.matrix(r, r);
  const Vector<T> variances = spare.vector(r);
  const bool started = *state.started > 0;
  copy(q, state.factor.left(r));
  orthonormalise(q, true, spare);
  multiply(t, q.t(), state.factor.left(r));
  if (started && !state.deferred.empty()) multiply_in_place(t, state.deferred, spare);
  started && !is_probabilistic(context.options) ? copy(small, state.moment) : reset(small, 1);
  change_basis(small, t.t(), spare);
  eigen_of(small, variances, t, spare);
  multiply_in_place(q, t.t(), spare);
  SNIPE_FOR (Index k = 0; k < r && unfilled.size > 0; ++k)
    set(variances[k],
        variances[k] + sum_over(q.rows, [&](Index i) { return unfilled[i] * q(i, k) * q(i, k); }));
  sort_largest(variances, q.t(), r);
}

template <class T>
SNIPE_KERNEL void write_basis(Matrix<T> basis, const Context<TeamBlock<T>>& context) {
  if (context.options.method == Method::sketch && *context.state.age > 0) {
    Arena<T> kept = context.kept;
    const Scatter<T> scatter(context.options, context.state.factor, kept);
    scatter.covariance.empty() ? principal_axes(basis, context, scatter.unfilled)
                               : scatter.directions(basis, context.scratch);
  } else {
    principal_axes(basis, context, {});
  }
  // The largest entry of each column is positive.
  SNIPE_FOR (Index k = 0; k < basis.cols; ++k) {
    const T above = largest_over(basis.rows, [&](Index i) { return basis(i, k); });
    const T below = largest_over(basis.rows, [&](Index i) { return -basis(i, k); });
    if (below > above) scale(basis.columns(k, 1), -1);
  }
}

template <class T>
SNIPE_GLOBAL results_kernel(SNIPE_WORK work) {
  Resident<T>::set_up(work);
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
      const bool constant = state.count[i] > 0 && state.variance[i] == 0;
      mean = state.origin[i] + *state.unit * (constant ? state.average[i] : state.mean[i]);
      if (!(state.known[i] > 0) && clock.samples > 0) mean = missing<T>();
    }
    static_cast<T*>(work.results.means)[tracker * n + i] = exists ? mean : missing<T>();
  });
  if (work.results.bases == nullptr) return;
  const Matrix<T> basis{static_cast<T*>(work.results.bases) + tracker * n * r, n, r, r, 1};
  exists ? write_basis(basis, context) : assign(basis, [](Index, Index) { return missing<T>(); });
}

}  // namespace

}  // namespace snipe::SNIPE_TARGET

snipe::cuda::Kernel snipe::cuda::results_kernel(Precision precision) {
  namespace device = SNIPE_TARGET;
  return precision == Precision::float32
             ? device::kernel_at(device::results_kernel<float>, device::Resident<float>::bytes<>())
             : device::kernel_at(device::results_kernel<double>,
                                 device::Resident<double>::bytes<>());
}
