// The size and the checksum are put right, so that the fuzzer gets past them.

#include <cstdlib>

#include "core/bytes.hpp"
#include "tables/model.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace snipe;
  if (size < 32) return -1;
  ByteWriter writer{std::string(data, size - 8)};
  std::memcpy(&writer.bytes[16], &size, 8);
  writer.integer(crc32_of(writer.bytes));
  try {
    Ensemble model = Ensemble::from_bytes(writer.bytes, {.threads = 1});
    (void)model.to_bytes();
    if (model.options().window > 1000) return 0;  // sound, but slow
    Matrix samples(8, model.options().features);
    for (Index k = 0; k < 8 * samples.cols(); ++k)
      samples.data()[k] = k % 3 == 0 ? std::nan("") : std::sin(k * k);
    model.update(BatchView<double>{samples.data(), model.task().count, 8, samples.cols(), 0});
    model.flushed_estimate(0).impute(samples.view());
    tables::Model table = tables::Model::from_bytes(writer.bytes, {.threads = 1});
    if (table.sample().length() > 1000) return 0;  // as many rows may be drawn
    samples(0, 0) = std::nan("");
    tables::SeriesStream stream(table.series_imputer(), {{}, {}, true}, table.workers(),
                                [](auto /*rows*/, auto /*deviations*/) {});
    stream.take(samples, std::vector(samples.rows(), tables::Step{1}));
    stream.finish();
  } catch (const std::runtime_error&) {
  } catch (const std::logic_error&) {
  }
  return 0;
}
