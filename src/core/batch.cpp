#include "core/ensemble.hpp"
#include "core/settings.hpp"
#include "snipe/tracker.hpp"

namespace snipe {

template <class T>
Batch<T>::Batch(const Options& options, Index trackers, const Execution& execution)
    : ensemble_(std::make_unique<Ensemble>(Task{options, precision_of<T>, trackers, execution})) {}

template <class T>
Batch<T>::Batch(std::unique_ptr<Ensemble> ensemble) : ensemble_(std::move(ensemble)) {}

template <class T>
Batch<T>::Batch(const Batch& other) : ensemble_(std::make_unique<Ensemble>(*other.ensemble_)) {}

template <class T>
Batch<T>& Batch<T>::operator=(Batch other) noexcept {
  ensemble_.swap(other.ensemble_);
  return *this;
}

template <class T>
Batch<T> Batch<T>::load(const std::string& path, const Execution& execution) {
  auto ensemble = std::make_unique<Ensemble>(Ensemble::load(path, execution));
  if (ensemble->task().precision != precision_of<T>) {
    throw std::invalid_argument(path + " holds a model in " + name_of(ensemble->task().precision));
  }
  return Batch(std::move(ensemble));
}

// clang-format off
template <class T> Batch<T>::Batch(Batch&& other) noexcept = default;
template <class T> Batch<T>::~Batch() = default;
template <class T> void Batch<T>::update(const BatchView<T>& samples) { ensemble_->update(samples); }
template <class T> void Batch<T>::update(const CsrView<T>& samples) { ensemble_->update(samples); }
template <class T> void Batch<T>::flush() { ensemble_->flush(); }
template <class T> void Batch<T>::warm_start(Index tracker, MatrixView<const double> basis) { ensemble_->warm_start(tracker, basis); }
template <class T> Estimate Batch<T>::estimate(Index tracker) const { return ensemble_->estimate(tracker); }
template <class T> void Batch<T>::read(const BatchResults<T>& results) { ensemble_->read({results.bases, results.means, results.statuses}, results.on_device); }
template <class T> Status Batch<T>::status(Index tracker) const { return ensemble_->status(tracker); }
template <class T> Counts Batch<T>::counts(Index tracker) const { return ensemble_->counts(tracker); }
template <class T> Index Batch<T>::trackers() const { return ensemble_->task().count; }
template <class T> const Options& Batch<T>::options() const { return ensemble_->options(); }
template <class T> Backend Batch<T>::backend() const { return ensemble_->task().execution.backend; }
template <class T> void Batch<T>::save(const std::string& path) const { ensemble_->save(path); }
// clang-format on

template class Batch<float>;
template class Batch<double>;

}  // namespace snipe
