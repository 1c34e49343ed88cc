#include <fmt/core.h>

#include "cli/learner.hpp"
#include "io/table_writer.hpp"

namespace snipe::cli {

void transform(const Request& request) {
  check_outputs(request, {request.output});
  Learner learner(request, tables::Goal::describe);
  const Input& input = learner.input();
  const Estimate estimate = learner.estimate();
  const Index rank = estimate.basis().cols();
  io::Heading heading{input.schema().label_names, {}, rank + 2};
  for (Index k = 1; k <= rank; ++k) heading.names.push_back(fmt::format("score{}", k));
  heading.names.insert(heading.names.end(), {"residual", "anomaly"});
  const auto writer = io::open_writer(request.output.empty() ? "-" : request.output, heading);

  learner.apply("transforming", {.labels = true}, [&](io::Rows& rows) {
    const auto count = static_cast<std::size_t>(rows.count);
    Matrix columns(rank + 2, rows.count);
    double* const residuals = columns.data() + rank * rows.count;
    estimate.transform(learner.matching().to_model(rows.samples()),
                       {columns.view().slice(0, rank).transposed(),
                        {residuals, count},
                        {residuals + count, count}});
    writer->write(columns.view().transposed(), rows.labels);
    if (!input.can_rewind()) writer->flush();
  });
  writer->commit();
}

}  // namespace snipe::cli
