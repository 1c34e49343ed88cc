#include "cli/filled_table.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"

namespace snipe::cli {

FilledTable::FilledTable(const Request& request, const Input& input)
    : is_live_(!input.can_rewind()),
      table_(io::open_rewriter(request.output.empty() ? "-" : request.output, request.input,
                               input.schema(), request.reading.transpose)) {
  if (request.deviations.empty()) return;
  const io::Schema& schema = input.schema();
  deviations_ = io::open_writer(request.deviations, {schema.label_names, schema.feature_names,
                                                     schema.features, request.reading.transpose});
}

void FilledTable::write(const Work& work) {
  for (std::size_t k = 0; k < work.filled.size(); ++k) {
    filled_ += std::isnan(work.rows.values[k]) && !std::isnan(work.filled[k]) ? 1 : 0;
  }
  table_->write(work.rows, work.filled);
  if (is_live_) table_->flush();
  if (deviations_) deviations_->write(work.rows.view(work.doubts.data()), work.rows.labels);
}

void FilledTable::commit() {
  if (deviations_) deviations_->commit();
  table_->commit();
  note(fmt::format("filled {} cells", filled_));
}

}  // namespace snipe::cli
