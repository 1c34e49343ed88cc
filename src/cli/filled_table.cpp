#include "cli/filled_table.hpp"

#include <fmt/format.h>

#include "cli/console.hpp"

namespace snipe::cli {

FilledTable::FilledTable(const Request& request, const Input& input)
    : input_(input), left_(input.schema().features) {
  const std::string path = request.output.empty() ? "-" : request.output;
  table_ = input.table().open_rewriter(path, is_same_file(request.input, path));
  if (!request.deviations.empty()) deviations_ = input.table().open_deviations(request.deviations);
}

void FilledTable::expect(const Chunk& chunk) {
  const std::vector<double>& values = chunk.rows.values;
  waiting_.push_back({chunk.rows,
                      values,
                      std::vector(deviations_ ? values.size() : 0, std::nan("")),
                      {chunk.modelled.rbegin(), chunk.modelled.rend()}});
}

void FilledTable::take(MatrixView<const double> rows, MatrixView<const double> deviations) {
  auto next = waiting_.begin();
  for (Index j = 0; j < rows.rows; ++j, next->open.pop_back()) {
    while (next->open.empty()) ++next;
    const auto row_in = [&](std::vector<double>& all) {
      return next->rows.view(all.data()).slice(next->open.back(), 1);
    };
    input_.matching().to_table(rows.slice(j, 1), row_in(next->filled));
    if (deviations_) input_.matching().to_table(deviations.slice(j, 1), row_in(next->sigmas));
  }
}

void FilledTable::flush() {
  for (; !waiting_.empty() && waiting_.front().open.empty(); waiting_.pop_front())
    write(waiting_.front().rows, waiting_.front().filled, waiting_.front().sigmas);
  if (input_.can_rewind()) return;
  if (const Index count = waiting_.empty() ? 0 : waiting_.front().open.back(); count > 0) {
    auto& [rows, filled, sigmas, open] = waiting_.front();
    write(rows.take_front(count), io::take_front(filled, count * rows.features),
          io::take_front(sigmas, deviations_ ? count * rows.features : 0));
    for (Index& j : open) j -= count;
  }
  table_->flush();
}

void FilledTable::write(const io::Rows& rows, const std::vector<double>& filled,
                        const std::vector<double>& sigmas) {
  const MatrixView<const double> before = rows.view(rows.values.data());
  const MatrixView<const double> after = rows.view(filled.data());
  for (Index j = 0; j < before.rows; ++j) {
    for (Index i = 0; i < before.cols; ++i) {
      if (std::isnan(before(j, i))) ++(std::isnan(after(j, i)) ? left_[i] : filled_);
    }
  }
  table_->write(rows, filled);
  if (deviations_) deviations_->write(rows.view(sigmas.data()), rows.labels);
}

void FilledTable::commit() {
  flush();
  if (deviations_) deviations_->commit();
  table_->commit();
  const std::string left =
      count_in_features(left_, "hole", "stayed", input_.schema().feature_names);
  note(fmt::format("filled {} cells{}{}", filled_, left.empty() ? "" : "; ", left));
  if (!table_->doubt.empty()) warn(table_->doubt);
}

}  // namespace snipe::cli
