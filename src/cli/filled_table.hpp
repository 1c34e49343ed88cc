// Writes a table back with its fills, and their deviations.
#pragma once

#include <cmath>

#include "cli/input.hpp"

namespace snipe::cli {

/// Rows as they were read, and the same being filled.
struct Work {
  Work(const io::Rows& read, bool with_deviations)
      : rows(read),
        filled(read.values),
        doubts(with_deviations ? filled.size() : 0, std::nan("")) {}

  [[nodiscard]] MatrixView<double> samples() { return rows.view(filled.data()); }
  [[nodiscard]] MatrixView<double> deviations() {
    return doubts.empty() ? MatrixView<double>() : rows.view(doubts.data());
  }

  io::Rows rows;
  std::vector<double> filled;
  std::vector<double> doubts;
};

class FilledTable {
 public:
  /// What must be read of the rows.
  static constexpr io::Keep everything{true, true};

  FilledTable(const Request& request, const Input& input);

  [[nodiscard]] Work start(const io::Rows& rows) const { return {rows, deviations_ != nullptr}; }
  void write(const Work& work);
  void commit();

 private:
  const io::Schema& schema_;
  bool is_live_;
  std::unique_ptr<io::Rewriter> table_;
  std::unique_ptr<io::TableWriter> deviations_;
  Index filled_ = 0;
  std::vector<Index> left_;  ///< The holes that stay, in each feature.
};

}  // namespace snipe::cli
