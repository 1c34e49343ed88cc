#include "cli/filled_table.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"

namespace snipe::cli {

FilledTable::FilledTable(const Request& request, const Input& input)
    : schema_(input.schema()),
      is_live_(!input.can_rewind()),
      table_(input.table().open_rewriter(request.output.empty() ? "-" : request.output)),
      left_(schema_.features) {
  if (!request.deviations.empty()) deviations_ = input.table().open_deviations(request.deviations);
}

void FilledTable::write(const Work& work) {
  const MatrixView<const double> before = work.rows.view(work.rows.values.data());
  const MatrixView<const double> after = work.rows.view(work.filled.data());
  for (Index j = 0; j < before.rows; ++j) {
    for (Index i = 0; i < before.cols; ++i) {
      if (std::isnan(before(j, i))) ++(std::isnan(after(j, i)) ? left_[i] : filled_);
    }
  }
  table_->write(work.rows, work.filled);
  if (is_live_) table_->flush();
  if (deviations_) deviations_->write(work.rows.view(work.doubts.data()), work.rows.labels);
}

void FilledTable::commit() {
  if (deviations_) deviations_->commit();
  table_->commit();
  const std::string left = count_in_features(left_, "hole", "stayed", schema_.feature_names);
  note(fmt::format("filled {} cells{}{}", filled_, left.empty() ? "" : "; ", left));
  if (!table_->doubt.empty()) warn(table_->doubt);
}

}  // namespace snipe::cli
