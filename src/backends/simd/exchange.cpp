#include "backends/simd/exchange.hpp"

#include "backends/threads.hpp"

namespace snipe {

Exchange::Exchange(Index tiles, Index seats, Index most, const Collective& processes)
    : tiles_(tiles),
      seats_(seats),
      most_(most),
      processes_(processes),
      partials_(tiles * most * Index{sizeof(double)}),
      joined_(most * Index{sizeof(double)}) {}

void* Exchange::Seat::room(Index size, Precision precision) {
  if (size > exchange_.most_) throw std::logic_error("a sum over features has too little room");
  return exchange_.partials_.data() + first_tile_ * size * bytes_of(precision);
}

/// Each seat joins a share of the values. The first barrier also says that all have read the last
/// result, and the second that the rooms are free again.
const double* Exchange::Seat::join(Index size, Precision precision, Joining joining) {
  Exchange& all = exchange_;
  auto* const joined = reinterpret_cast<double*>(all.joined_.data());
  const Index first = size * number_ / all.seats_;
  const Index end = size * (number_ + 1) / all.seats_;
  all.wait_for_all();
  precision == Precision::float32 ? all.join_tiles<float>(size, first, end, joining)
                                  : all.join_tiles<double>(size, first, end, joining);
  all.wait_for_all();
  if (all.processes_.size() == 1) return joined;
  try {
    if (number_ == 0) all.processes_.reduce({joined, static_cast<std::size_t>(size)}, joining);
  } catch (...) {
    all.failure_ = std::current_exception();
  }
  all.wait_for_all();
  if (all.failure_) std::rethrow_exception(all.failure_);
  return joined;
}

template <class T>
void Exchange::join_tiles(Index size, Index first, Index end, Joining joining) const {
  auto* const joined = reinterpret_cast<double*>(joined_.data());
  std::fill(joined + first, joined + end, 0.0);
  for (Index tile = 0; tile < tiles_; ++tile) {
    const T* const partial = reinterpret_cast<const T*>(partials_.data()) + tile * size;
    for (Index k = first; k < end; ++k) {
      const auto value = static_cast<double>(partial[k]);
      joined[k] = joining == Joining::sum ? joined[k] + value : std::max(joined[k], value);
    }
  }
}

void Exchange::wait_for_all() const {
  if (seats_ > 1) barrier();
}

}  // namespace snipe
