#include "tables/workers.hpp"

#include "backends/threads.hpp"
#include "common/posterior.hpp"

namespace snipe::tables {

Workers::Workers(const Execution& execution, Poll poll)
    : threads_(usable_threads(execution)), poll_(std::move(poll)), algebra_(best_dense_algebra()) {}

Workers Workers::alone() const {
  Workers one = *this;
  one.threads_ = 1;
  one.poll_ = {};
  return one;
}

void Workers::in_tiles(Index rows, Index cost,
                       const std::function<void(Index, Index)>& work) const {
  constexpr Index tallest = 96;
  constexpr Index multiplications_a_cell = 8;
  const Index threads = threads_worth(rows * cost / multiplications_a_cell, threads_);
  const Index tile = std::clamp<Index>((rows / threads + 11) / 12 * 12, 12, tallest);
  share_out((rows + tile - 1) / tile, threads,
            [&](Index k, Index /*thread*/) { work(k * tile, std::min(tile, rows - k * tile)); });
  poll();
}

void Workers::multiply(MatrixView<double> out, MatrixView<const double> a,
                       MatrixView<const double> b, bool adds) const {
  in_tiles(out.rows, b.rows * b.cols, [&](Index first, Index count) {
    algebra_.multiply(out.slice(first, count), a.slice(first, count), b, adds);
  });
}

void Workers::solve(MatrixView<double> grams, double prior, MatrixView<double> rhs,
                    bool inverts) const {
  const Index side = rhs.cols;
  std::vector<double> identity(grams.cols, 0);
  for (Index k = 1; k <= side; ++k) identity[portable::packed_size(k) - 1] = prior;
  in_tiles(grams.rows, side * side * side, [&](Index first, Index count) {
    std::vector<double> scratch(portable::solve_packed_scratch(side));
    algebra_.solve(grams.slice(first, count), identity.data(), rhs.slice(first, count), inverts,
                   scratch.data());
  });
}

}  // namespace snipe::tables
