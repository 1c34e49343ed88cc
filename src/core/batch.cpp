#include "backends/arithmetic.hpp"
#include "core/ensemble.hpp"
#include "core/settings.hpp"
#include "snipe/tracker.hpp"

namespace snipe {

namespace {

template <class Make>
std::unique_ptr<Ensemble> made(Make make) {
  const OwnArithmetic arithmetic;
  return std::make_unique<Ensemble>(make());
}

template <class T, class Load>
std::unique_ptr<Ensemble> loaded(const std::string& path, Load load) {
  std::unique_ptr<Ensemble> ensemble = made(load);
  if (ensemble->task().precision != precision_of<T>) {
    throw std::invalid_argument(path + " holds a model in " + name_of(ensemble->task().precision));
  }
  return ensemble;
}

}  // namespace

template <class T>
Batch<T>::Batch(const Options& options, Index trackers, const Execution& execution)
    : ensemble_(made([&] {
        return Ensemble({options, precision_of<T>, trackers, execution});
      })) {}

template <class T>
Batch<T>::Batch(std::unique_ptr<Ensemble> ensemble) : ensemble_(std::move(ensemble)) {}

template <class T>
Batch<T>::Batch(const Batch& other) : ensemble_(made([&] { return *other.ensemble_; })) {}

template <class T>
Batch<T>& Batch<T>::operator=(Batch other) noexcept {
  ensemble_.swap(other.ensemble_);
  return *this;
}

template <class T>
Batch<T> Batch<T>::split(const Options& options, const Team& team, const Execution& execution) {
  return Batch(made([&] {
    return Ensemble(split_task({options, precision_of<T>, 1, execution}, team));
  }));
}

template <class T>
Batch<T> Batch<T>::load(const std::string& path, const Execution& execution) {
  return Batch(loaded<T>(path, [&] { return Ensemble::load(path, execution); }));
}

template <class T>
Batch<T> Batch<T>::load_split(const std::string& path, Index features, const Team& team,
                              const Execution& execution) {
  return Batch(
      loaded<T>(path, [&] { return Ensemble::load_split(path, features, team, execution); }));
}

// clang-format off
template <class T> Batch<T>::Batch(Batch&& other) noexcept = default;
template <class T> Batch<T>::~Batch() = default;
template <class T> void Batch<T>::update(const BatchView<T>& samples) { const OwnArithmetic own; ensemble_->update(samples); }
template <class T> void Batch<T>::update(const CsrView<T>& samples) { const OwnArithmetic own; ensemble_->update(samples); }
template <class T> void Batch<T>::flush() { const OwnArithmetic own; ensemble_->flush(); }
template <class T> void Batch<T>::warm_start(Index tracker, MatrixView<const double> basis) { const OwnArithmetic own; ensemble_->warm_start(tracker, basis); }
template <class T> void Batch<T>::merge(const Batch& other) { const OwnArithmetic own; ensemble_->merge(*other.ensemble_); }
template <class T> void Batch<T>::merge(const Team& team) { const OwnArithmetic own; ensemble_->merge(team); }
template <class T> Estimate Batch<T>::estimate(Index tracker) const { const OwnArithmetic own; return ensemble_->estimate(tracker); }
template <class T> void Batch<T>::read(const BatchResults<T>& results) { const OwnArithmetic own; ensemble_->read({results.bases, results.means, results.statuses}, results.on_device); }
template <class T> void Batch<T>::transform(const BatchView<T>& samples, double* scores) const { const OwnArithmetic own; ensemble_->transform(samples, scores); }
template <class T> void Batch<T>::impute(const BatchView<T>& samples, T* filled) const { const OwnArithmetic own; ensemble_->impute(samples, filled); }
template <class T> void Batch<T>::save(const std::string& path) const { const OwnArithmetic own; ensemble_->save(path); }
template <class T> Status Batch<T>::status(Index tracker) const { return ensemble_->status(tracker); }
template <class T> Counts Batch<T>::counts(Index tracker) const { return ensemble_->counts(tracker); }
template <class T> Index Batch<T>::trackers() const { return ensemble_->task().count; }
template <class T> const Options& Batch<T>::options() const { return ensemble_->options(); }
template <class T> Backend Batch<T>::backend() const { return ensemble_->task().execution.backend; }
// clang-format on

template class Batch<float>;
template class Batch<double>;

}  // namespace snipe
