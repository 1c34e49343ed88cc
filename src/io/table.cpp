#include "io/table.hpp"

#include <stdexcept>

#include "io/array.hpp"
#include "io/text/long_table.hpp"
#include "io/text/transposed_table.hpp"

namespace snipe::io {

namespace {

class BareRewriter final : public Rewriter {
 public:
  BareRewriter(std::unique_ptr<TableWriter> writer, bool fills_alone)
      : writer_(std::move(writer)), fills_alone_(fills_alone) {}

  void write(const Rows& rows, const std::vector<double>& filled) override {
    writer_->write(
        rows.view<const double>((fills_alone_ ? rows.fills_alone(filled) : filled).data()), {});
  }
  void flush() override { writer_->flush(); }
  void commit() override {
    writer_->commit();
    doubt = writer_->doubt;
  }

 private:
  std::unique_ptr<TableWriter> writer_;
  bool fills_alone_;
};

/// Its signature may follow a user block of 512 bytes, or of twice or four times that, and so on.
bool is_hdf5(const ByteStream& bytes) {
  for (Index at = 0; at < bytes.searchable(); at = std::max<Index>(512, 2 * at)) {
    if (bytes.has_at(at, "\x89HDF\r\n\x1a\n")) return true;
  }
  return false;
}

/// Null for any other format. MATLAB's version 4 has no signature.
Opener binary_format(ByteStream& bytes) {
  const std::string_view head = bytes.peek(128);
  if (head.starts_with("\x93NUMPY")) return open_npy;
  if (head.starts_with("PK\x03\x04") && head.find(".npy") != head.npos) return open_npz;
  refuse_foreign_head(head, bytes.name());
  if (head.starts_with("MATLAB ") && (head.ends_with("IM") || head.ends_with("MI")))
    return open_matlab;
  if (head.starts_with("CDF\x01") || head.starts_with("CDF\x02") || head.starts_with("CDF\x05"))
    return open_netcdf;
  if (is_hdf5(bytes)) return open_hdf5;
  return extension_of(bytes.name()) == ".mat" && head.find('\0') < 4 ? open_matlab : nullptr;
}

std::unique_ptr<Table> open_any(ByteStream bytes, const ReadOptions& options, MarkerRules& rules) {
  const std::string name = bytes.name();
  if (Opener open = binary_format(bytes)) {
    std::unique_ptr<File> file = bytes.into_regular_file();
    if (open == open_hdf5 && is_netcdf_4(*file)) open = open_netcdf;
    Arrays arrays = open(*file, options, Access::read);
    return open_array_table(std::move(arrays), std::move(file), open, name, options);
  }
  TextStream text(std::move(bytes), options.encoding);
  const std::string start = lower_case(text.head(1).substr(0, 64));
  if (start.find("matrixmarket") == start.find_first_not_of("% \t\r\n") &&
      start.find('%') < start.find('m'))
    return open_array_table(open_matrix_market(text), nullptr, nullptr, name, options);
  if (!options.sample_axis.empty() || !options.variable.empty())
    throw std::invalid_argument("--variable and --sample-axis are for arrays, and " + name +
                                " is text");
  auto table = std::make_unique<TextTable>(std::move(text), options);
  if (options.transpose) return transposed(std::move(table));
  const std::optional<LongKeys> keys = find_long_keys(*table, options);
  if (!keys) return table;
  table->markers = rules.take_by_name(table->schema.feature_names);
  return pivoted(std::move(table), *keys);
}

}  // namespace

bool Table::read(Rows& rows, Keep keep) {
  if (!read_unmarked(rows, keep)) return false;
  markers.apply(rows.samples());
  return true;
}

std::unique_ptr<Rewriter> open_rewriter_to(std::unique_ptr<TableWriter> writer, bool fills_alone) {
  return std::make_unique<BareRewriter>(std::move(writer), fills_alone);
}

std::unique_ptr<Rewriter> Table::open_rewriter(const std::string& path, bool /*in_place*/) const {
  return open_rewriter_to(open_writer(path, {{}, {}, schema.features, schema.is_transposed}),
                          false);
}

std::unique_ptr<TableWriter> Table::open_deviations(const std::string& path) const {
  return open_writer(
      path, {schema.label_names, schema.feature_names, schema.features, schema.is_transposed});
}

std::unique_ptr<Table> open_table(const std::string& path, const ReadOptions& options) {
  if (options.transpose && !options.long_columns.empty())
    throw std::invalid_argument("--long does not go with --transpose");
  MarkerRules rules(options.missing);
  std::unique_ptr<Table> table = open_any(ByteStream(path), options, rules);
  const Schema& schema = table->schema;
  table->markers = rules.take_rest(schema.feature_names, schema.features);
  if (schema.is_float) table->markers.add_rounded_values();
  return table;
}

}  // namespace snipe::io
