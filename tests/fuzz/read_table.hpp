// Reads a file as a table, and writes it back filled. A refusal is fine; a crash, a hang or an
// infinity is not.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cmath>
#include <cstdlib>

#include "io/table.hpp"
#include "tables/audit/markers.hpp"
#include "tables/time/time_column.hpp"
#include "tables/time/timeline.hpp"

namespace snipe::test {

/// Returns the values, or nothing if the file is refused.
inline std::optional<std::vector<double>> read_file(const std::string& path,
                                                    const io::ReadOptions& options,
                                                    const std::string& output = "/dev/null",
                                                    double fill = 0.5) {
  try {
    const auto table = io::open_table(path, options);
    const auto writer = table->open_rewriter(output, false);
    tables::TimeColumn time(table->schema.label_names, table->schema.clock);
    tables::Markers markers(std::min<Index>(table->schema.features, 1000));
    std::vector<double> all;
    for (io::Rows rows; table->read(rows, {true, true});) {
      if (std::ssize(rows.values) != rows.count * table->schema.features) std::abort();
      time.see(rows.labels);
      const Matrix tags = time.tags(rows.labels, true);
      if (tags.rows() > 0)
        tables::rows_in_order(tags, tables::choose_arrangement(tags, rows.samples()));
      markers.see(rows.samples());
      all.insert(all.end(), rows.values.begin(), rows.values.end());
      std::vector<double> filled = rows.values;
      for (double& value : filled) {
        if (std::isinf(value)) std::abort();
        if (std::isnan(value)) value = fill;
      }
      writer->write(rows, filled);
      if (all.size() > 100'000) return {};  // a few bytes can describe a huge sparse table
    }
    writer->commit();
    return all;
  } catch (const std::runtime_error&) {
  } catch (const std::invalid_argument&) {
  } catch (const std::length_error&) {
  }
  return {};
}

inline void read_table(std::string_view bytes, const io::ReadOptions& options,
                       const std::string& output) {
  static const int file = memfd_create("table", 0);
  static const std::string path = "/proc/self/fd/" + std::to_string(file);
  if (pwrite(file, bytes.data(), bytes.size(), 0) < 0 || ftruncate(file, std::ssize(bytes)) != 0)
    std::abort();
  read_file(path, options, output);
}

}  // namespace snipe::test
