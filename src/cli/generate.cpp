#include <fmt/format.h>

#include "cli/commands.hpp"
#include "io/byte_stream.hpp"
#include "io/table_writer.hpp"
#include "sweep/generator.hpp"

namespace snipe::cli {

void generate(const Request& request) {
  check_outputs(request, {request.output.empty() ? "-" : request.output, request.truth});
  const Settings settings = request.applied_to({});
  Generator generator({settings.options, settings.data, settings.samples}, request.trial);
  io::Heading heading{{}, {}, settings.options.features};
  for (Index i = 1; i <= heading.columns; ++i) heading.names.push_back(fmt::format("x{}", i));
  const auto table = io::open_writer(request.output.empty() ? "-" : request.output, heading);
  const auto truth = request.truth.empty() ? nullptr : io::open_writer(request.truth, heading);

  Matrix row(1, heading.columns);
  for (Index j = 0; j < settings.samples; ++j) {
    if (io::stop_signal != 0) throw io::Interrupted();
    generator.next(row);
    table->write(row, {});
  }
  if (truth) {
    const Matrix basis = generator.truth();
    truth->write(basis.view().transposed(), {});
    truth->commit();
  }
  table->commit();
}

}  // namespace snipe::cli
