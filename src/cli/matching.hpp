// Matches the columns of a table to the features of a model.
#pragma once

#include "cli/commands.hpp"

namespace snipe::cli {

class Matching {
 public:
  /// By name if both have names, and otherwise by position among the `columns`. Warns of absent and
  /// unknown columns.
  Matching(const std::vector<std::string>& known, Index features,
           const std::vector<std::string>& given, const std::vector<Index>& columns,
           const std::string& file);

  /// The rows in the model's order: themselves, or a copy that lasts until the next call.
  MatrixView<double> to_model(MatrixView<double> rows);
  /// Copies back. Columns that the model does not know stay as they are.
  void to_table(MatrixView<const double> in_model_order, MatrixView<double> rows) const;

 private:
  std::vector<Index> columns_;  ///< Of each feature; -1 if it is absent.
  bool is_in_order_ = true;
  std::vector<double> copy_;
};

}  // namespace snipe::cli
