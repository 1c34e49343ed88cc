// Reads any bytes as a table. A refusal is fine; a crash, a hang or an infinity is not.
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cmath>
#include <cstdlib>

#include "io/text/rewriter.hpp"

namespace snipe::test {

inline void read_table(std::string_view bytes, const io::ReadOptions& options) {
  static const int file = memfd_create("table", 0);
  if (ftruncate(file, 0) != 0 || pwrite(file, bytes.data(), bytes.size(), 0) < 0) std::abort();
  const std::string path = "/proc/self/fd/" + std::to_string(file);
  try {
    const auto table = io::open_table(path, options);
    const auto writer = io::open_rewriter("/dev/null", path, table->schema, options.transpose);
    for (io::Rows rows; table->read(rows, {true, true});) {
      if (std::ssize(rows.values) != rows.count * table->schema.features) std::abort();
      std::vector<double> filled = rows.values;
      for (double& value : filled) {
        if (std::isinf(value)) std::abort();
        if (std::isnan(value)) value = 0.5;
      }
      writer->write(rows, filled);
    }
  } catch (const std::runtime_error&) {
  } catch (const std::invalid_argument&) {
  } catch (const std::length_error&) {
  }
}

}  // namespace snipe::test
