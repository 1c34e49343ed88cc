#include "support/data.hpp"

#include <unistd.h>

#include <filesystem>
#include <random>

#include "core/bytes.hpp"
#include "methods/methods.hpp"

namespace snipe::test {

std::vector<Method> every_method() {
  std::vector<Method> methods(portable::Methods::size);
  for (int k = 0; k < portable::Methods::size; ++k) methods[k] = static_cast<Method>(k);
  return methods;
}

Matrix gaussian(Index rows, Index cols, unsigned seed) {
  std::mt19937_64 random(seed);
  std::normal_distribution<double> normal;
  return edited(Matrix(rows, cols), [&](Index, Index, double) { return normal(random); });
}

Data make_data(const Recipe& recipe) {
  std::mt19937_64 random(4 * recipe.seed + 3);
  std::bernoulli_distribution seen(recipe.observed);
  Data data;
  data.truth =
      oracle::svd(gaussian(recipe.features, recipe.rank, 4 * recipe.seed), recipe.rank).left;
  const Matrix scores =
      edited(gaussian(recipe.samples, recipe.rank, 4 * recipe.seed + 1),
             [&](Index, Index k, double x) { return x * std::pow(recipe.decay, k); });
  const Matrix noise = gaussian(recipe.samples, recipe.features, 4 * recipe.seed + 2);
  data.whole = edited(oracle::product(scores, data.truth.view().transposed()),
                      [&](Index j, Index i, double x) { return x + recipe.noise * noise(j, i); });
  data.samples =
      edited(data.whole, [&](Index, Index, double x) { return seen(random) ? x : hole; });
  return data;
}

Matrix make_streams(Recipe recipe, Index trackers) {
  Matrix streams(trackers * recipe.samples, recipe.features);
  const Index size = recipe.samples * recipe.features;
  for (Index t = 0; t < trackers; ++t, ++recipe.seed) {
    std::copy_n(make_data(recipe).samples.data(), size, streams.data() + t * size);
  }
  return streams;
}

void feed(Ensemble& batch, const Matrix& streams, Index first, Index count) {
  const Index trackers = batch.task().count;
  const Index length = streams.rows() / trackers;
  const Index n = streams.cols();
  batch.update(BatchView<double>{streams.data() + first * n, trackers,
                                 count < 0 ? length - first : count, n, length * n});
}

std::string resealed(std::string bytes) {
  bytes.resize(bytes.size() - sizeof(Index));
  ByteWriter writer{std::move(bytes)};
  writer.integer(crc32_of(writer.bytes));
  return writer.bytes;
}

std::string temporary_path() {
  static struct Folder {
    std::filesystem::path path =
        std::filesystem::temp_directory_path() / ("snipe-test-" + std::to_string(getpid()));
    int files = 0;
    ~Folder() { std::filesystem::remove_all(path); }
  } folder;
  std::filesystem::create_directories(folder.path);
  return folder.path / std::to_string(folder.files++);
}

}  // namespace snipe::test
