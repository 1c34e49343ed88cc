#include "io/table.hpp"

#include <stdexcept>

#include "io/array.hpp"
#include "io/foreign.hpp"
#include "io/text/long_table.hpp"
#include "io/text/transposed_table.hpp"

namespace snipe::io {

namespace {

class BareRewriter final : public Rewriter {
 public:
  explicit BareRewriter(std::unique_ptr<TableWriter> writer) : writer_(std::move(writer)) {}

  void write(const Rows& rows, const std::vector<double>& filled) override {
    writer_->write(rows.view(filled.data()), {});
  }
  void flush() override { writer_->flush(); }
  void commit() override { writer_->commit(); }

 private:
  std::unique_ptr<TableWriter> writer_;
};

/// Its signature may follow a user block of 512 bytes, or of twice or four times that, and so on.
bool is_hdf5(const ByteStream& bytes) {
  for (Index at = 0; at < bytes.searchable(); at = std::max<Index>(512, 2 * at)) {
    if (bytes.has_at(at, "\x89HDF\r\n\x1a\n")) return true;
  }
  return false;
}

/// Null for any other format.
std::unique_ptr<Array> open_binary_array(ByteStream& bytes, const ReadOptions& options) {
  const std::string head(bytes.peek(128));
  refuse_foreign_format(head, bytes.name());
  if (head.starts_with("\x93NUMPY")) return open_npy(bytes.into_regular_file());
  if (head.starts_with("MATLAB ") && (head.ends_with("IM") || head.ends_with("MI")))
    return open_matlab(bytes.into_regular_file(), options.variable);
  if (head.starts_with("CDF\x01") || head.starts_with("CDF\x02") || head.starts_with("CDF\x05"))
    return open_netcdf(bytes.into_regular_file(), options);
  return is_hdf5(bytes) ? open_hdf5(bytes.into_regular_file(), options) : nullptr;
}

std::unique_ptr<Table> open_any(ByteStream bytes, const ReadOptions& options, MarkerRules& rules) {
  const std::string name = bytes.name();
  if (std::unique_ptr<Array> array = open_binary_array(bytes, options))
    return open_array_table(std::move(array), name, options);
  TextStream text(std::move(bytes), options.encoding);
  if (lower_case(text.head(1).substr(0, 14)).starts_with("%%matrixmarket"))
    return open_array_table(open_matrix_market(text, options.transpose), name, options);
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

std::unique_ptr<Rewriter> Table::open_rewriter(const std::string& path) const {
  return std::make_unique<BareRewriter>(
      open_writer(path, {{}, {}, schema.features, schema.is_transposed}));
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
