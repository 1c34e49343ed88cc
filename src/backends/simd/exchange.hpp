// Where the slices of a tracker join their sums: first over this process's tiles, in their order,
// and then over the processes. So no bit depends on how the tiles are shared among threads.
#pragma once

#include <exception>

#include "backends/collective.hpp"
#include "backends/host_memory.hpp"

namespace snipe {

class Exchange {
 public:
  /// One slice's place at it. The first is that of the thread which called snipe.
  class Seat final : public TileSums {
   public:
    Seat(Exchange& exchange, Index number, Index first_tile)
        : exchange_(exchange), number_(number), first_tile_(first_tile) {}

    void* room(Index size, Precision precision) override;
    const double* join(Index size, Precision precision, Joining joining) override;

   private:
    Exchange& exchange_;
    Index number_;
    Index first_tile_;
  };

  /// `most` bounds the values of a sum. Several seats must be threads of one `on_threads`.
  Exchange(Index tiles, Index seats, Index most, const Collective& processes);

 private:
  template <class T>
  void join_tiles(Index size, Index first, Index end, Joining joining) const;
  void wait_for_all() const;

  Index tiles_;
  Index seats_;
  Index most_;
  const Collective& processes_;
  HostMemory partials_;
  HostMemory joined_;
  std::exception_ptr failure_;  ///< Of a message. The slices are then left in mid-step.
};

}  // namespace snipe
