// Pairs the rows that were read with their fills as those come, and writes them.
#pragma once

#include <deque>

#include "cli/input.hpp"

namespace snipe::cli {

class FilledTable {
 public:
  FilledTable(const Request& request, const Input& input);

  void expect(const Chunk& chunk);
  /// The next rows that are modelled, in the model's columns.
  void take(MatrixView<const double> rows, MatrixView<const double> deviations);
  /// Writes the rows that are filled.
  void flush();
  void commit();

 private:
  struct Waiting {
    io::Rows rows;
    std::vector<double> filled;
    std::vector<double> sigmas;
    std::vector<Index> open;  ///< The rows that have yet to be filled, the last first.
  };

  void write(const io::Rows& rows, const std::vector<double>& filled,
             const std::vector<double>& sigmas);

  const Input& input_;
  std::unique_ptr<io::Rewriter> table_;
  std::unique_ptr<io::TableWriter> deviations_;
  std::deque<Waiting> waiting_;
  Index filled_ = 0;
  std::vector<Index> left_;  ///< The holes that stay, in each feature.
};

}  // namespace snipe::cli
