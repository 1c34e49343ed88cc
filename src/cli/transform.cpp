#include <fmt/format.h>

#include "cli/learner.hpp"
#include "io/table_writer.hpp"

namespace snipe::cli {

void transform(const Request& request) {
  const std::string path = request.output.empty() ? "-" : request.output;
  check_outputs(request, {path});
  Learner learner(request, tables::Goal::describe);
  Input& input = learner.input();
  learner.model().markers().freeze();
  const Index rank = learner.model().tracker(tables::Freshness::exact).options().rank;
  io::Heading heading{input.schema().label_names, {}, rank + 2};
  for (Index k = 1; k <= rank; ++k) heading.names.push_back(fmt::format("score{}", k));
  heading.names.insert(heading.names.end(), {"residual", "anomaly"});
  const auto writer = io::open_writer(path, heading);

  const auto write_scores = [&](const Chunk& chunk) {
    const std::size_t count = chunk.modelled.size();
    Matrix columns(rank + 2, chunk.part.rows.rows);
    double* const residuals = columns.data() + rank * count;
    learner.model()
        .estimate(tables::Freshness::exact)
        ->transform(chunk.part.rows, {columns.view().slice(0, rank).transposed(),
                                      {residuals, count},
                                      {residuals + count, count}});
    Matrix all(chunk.rows.count, rank + 2, tables::hole);
    for (Index j = 0; j < columns.cols(); ++j) {
      for (Index k = 0; k < rank + 2; ++k) all(chunk.modelled[j], k) = columns(k, j);
    }
    writer->write(all, chunk.rows.labels);
    if (!input.can_rewind()) writer->flush();
    return true;
  };
  learner.run([&] {
    input.pass({.output = true}, {.labels = true}, write_scores);
    writer->commit();
  });
}

}  // namespace snipe::cli
