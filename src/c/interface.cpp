#include <cstring>
#include <map>

#include "core/ensemble.hpp"
#include "core/options.hpp"
#include "core/settings.hpp"
#include "snipe/metrics.hpp"
#include "snipe/snipe.h"

// clang-format off
struct snipe_options { snipe::Settings settings; };
struct snipe_batch { snipe::Ensemble ensemble; };
struct snipe_estimate { snipe::Estimate estimate; };
// clang-format on

namespace {

using snipe::Index;
using snipe::MatrixView;

thread_local char last_error[1024];

snipe_status fail(snipe_status status, const char* cause) {
  std::strncpy(last_error, cause, sizeof last_error - 1);
  return status;
}

template <class Work>
snipe_status guarded(Work work) noexcept {
  try {
    work();
    return SNIPE_OK;
  } catch (const std::invalid_argument& error) {
    return fail(SNIPE_INVALID_ARGUMENT, error.what());
  } catch (const std::length_error& error) {
    return fail(SNIPE_OUT_OF_MEMORY, error.what());
  } catch (const std::bad_alloc&) {
    return fail(SNIPE_OUT_OF_MEMORY, "out of memory");
  } catch (const std::logic_error& error) {
    return fail(SNIPE_WRONG_STATE, error.what());
  } catch (const std::exception& error) {
    return fail(SNIPE_FAILURE, error.what());
  }
}

template <class T>
T* given(T* pointer, const char* name) {
  if (pointer == nullptr) throw std::invalid_argument(std::string(name) + " is null");
  return pointer;
}

template <class T>
MatrixView<T> rows_at(T* data, Index rows, Index cols, Index ld) {
  snipe::require(ld >= cols, "a leading dimension", "at least " + std::to_string(cols),
                 static_cast<double>(ld));
  snipe::require(rows >= 0, "a count", "0 or more", static_cast<double>(rows));
  return {rows > 0 ? given(data, "an array") : data, rows, cols, ld};
}

template <class T>
snipe_status update(snipe_batch* batch, const T* samples, Index count, Index ld, Index tracker_step,
                    bool on_device) {
  return guarded([&] {
    snipe::Ensemble& ensemble = given(batch, "batch")->ensemble;
    const Index n = ensemble.options().features;
    ensemble.update(snipe::BatchView<T>{rows_at(samples, count, n, ld).data, ensemble.task().count,
                                        count, n, tracker_step, ld, 1, on_device});
  });
}

template <class Value>
const Value& named(const std::map<std::string, Value>& choices, const char* name) {
  const auto found = choices.find(given(name, "name"));
  if (found == choices.end())
    throw std::invalid_argument(std::string("nothing is named '") + name + "'");
  return found->second;
}

}  // namespace

const char* snipe_version() { return SNIPE_VERSION; }
const char* snipe_last_error() { return last_error; }
void snipe_options_destroy(snipe_options* options) { delete options; }
void snipe_batch_destroy(snipe_batch* batch) { delete batch; }
void snipe_estimate_destroy(snipe_estimate* estimate) { delete estimate; }

snipe_status snipe_options_create(snipe_options** options) {
  return guarded([&] {
    snipe_options*& out = *given(options, "options");
    out = new snipe_options;
  });
}

snipe_status snipe_options_set(snipe_options* options, const char* name, const char* text) {
  return guarded([&] {
    snipe::find_tracker_setting(given(name, "name"))
        .set(given(options, "options")->settings, given(text, "text"));
  });
}

snipe_status snipe_options_set_number(snipe_options* options, const char* name, double value) {
  return guarded([&] {
    snipe::find_tracker_setting(given(name, "name"))
        .set(given(options, "options")->settings, snipe::to_text(value));
  });
}

snipe_status snipe_options_set_stream(snipe_options* options, void* cuda_stream) {
  return guarded([&] { given(options, "options")->settings.execution.stream = cuda_stream; });
}

snipe_status snipe_batch_create(const snipe_options* options, int64_t trackers,
                                snipe_batch** batch) {
  return guarded([&] {
    const snipe::Settings& settings = given(options, "options")->settings;
    snipe_batch*& out = *given(batch, "batch");
    out = new snipe_batch{
        snipe::Ensemble({settings.options, settings.precision, trackers, settings.execution})};
  });
}

snipe_status snipe_batch_load(const char* path, const snipe_options* options, snipe_batch** batch) {
  return guarded([&] {
    const snipe::Execution execution =
        options != nullptr ? options->settings.execution : snipe::Execution();
    snipe_batch*& out = *given(batch, "batch");
    out = new snipe_batch{snipe::Ensemble::load(given(path, "path"), execution)};
  });
}

snipe_status snipe_batch_save(const snipe_batch* batch, const char* path) {
  return guarded([&] { given(batch, "batch")->ensemble.save(given(path, "path")); });
}

snipe_status snipe_batch_update(snipe_batch* batch, const double* samples, int64_t count,
                                int64_t ld, int64_t tracker_step) {
  return update(batch, samples, count, ld, tracker_step, false);
}

snipe_status snipe_batch_update_float(snipe_batch* batch, const float* samples, int64_t count,
                                      int64_t ld, int64_t tracker_step) {
  return update(batch, samples, count, ld, tracker_step, false);
}

snipe_status snipe_batch_update_device(snipe_batch* batch, const void* samples, int64_t count,
                                       int64_t ld, int64_t tracker_step) {
  if (batch != nullptr && batch->ensemble.task().precision == snipe::Precision::float32) {
    return update(batch, static_cast<const float*>(samples), count, ld, tracker_step, true);
  }
  return update(batch, static_cast<const double*>(samples), count, ld, tracker_step, true);
}

snipe_status snipe_batch_update_csr(snipe_batch* batch, const int64_t* offsets,
                                    const int64_t* indices, const double* values, int64_t count) {
  return guarded([&] {
    snipe::Ensemble& ensemble = given(batch, "batch")->ensemble;
    snipe::require(count >= 0, "count", "0 or more", static_cast<double>(count));
    const auto rows = static_cast<std::size_t>(count * ensemble.task().count);
    const auto size = static_cast<std::size_t>(std::max<Index>(given(offsets, "offsets")[rows], 0));
    if (size > 0 && (indices == nullptr || values == nullptr))
      throw std::invalid_argument("an array is null");
    ensemble.update(snipe::CsrView<double>{{offsets, rows + 1}, {indices, size}, {values, size}});
  });
}

snipe_status snipe_batch_flush(snipe_batch* batch) {
  return guarded([&] { given(batch, "batch")->ensemble.flush(); });
}

snipe_status snipe_batch_warm_start(snipe_batch* batch, int64_t tracker, const double* basis,
                                    int64_t ld) {
  return guarded([&] {
    const snipe::Options& options = given(batch, "batch")->ensemble.options();
    batch->ensemble.warm_start(tracker,
                               rows_at(basis, options.rank, options.features, ld).transposed());
  });
}

snipe_status snipe_batch_count(const snipe_batch* batch, int64_t tracker, const char* name,
                               int64_t* value) {
  return guarded([&] {
    const snipe::Ensemble& ensemble = given(batch, "batch")->ensemble;
    const snipe::Counts counts = ensemble.counts(tracker);
    *given(value, "value") =
        named<Index>({{"trackers", ensemble.task().count},
                      {"features", ensemble.options().features},
                      {"rank", ensemble.options().rank},
                      {"samples", counts.samples},
                      {"observed", counts.observed},
                      {"updated", counts.updated},
                      {"rejected", counts.rejected},
                      {"degenerate", counts.degenerate},
                      {"status", static_cast<Index>(ensemble.status(tracker))}},
                     name);
  });
}

snipe_status snipe_batch_estimate(const snipe_batch* batch, int64_t tracker,
                                  snipe_estimate** estimate) {
  return guarded([&] {
    snipe_estimate*& out = *given(estimate, "estimate");
    out = new snipe_estimate{given(batch, "batch")->ensemble.estimate(tracker)};
  });
}

snipe_status snipe_estimate_basis(const snipe_estimate* estimate, double* basis, int64_t ld) {
  return guarded([&] {
    const snipe::Matrix& found = given(estimate, "estimate")->estimate.basis();
    const MatrixView<double> out = rows_at(basis, found.cols(), found.rows(), ld);
    for (Index k = 0; k < out.rows; ++k) {
      for (Index i = 0; i < out.cols; ++i) out(k, i) = found(i, k);
    }
  });
}

snipe_status snipe_estimate_values(const snipe_estimate* estimate, const char* name, double* values,
                                   int64_t size) {
  return guarded([&] {
    const snipe::Estimate& e = given(estimate, "estimate")->estimate;
    const auto found =
        named<std::vector<double>>({{"mean", e.mean()},
                                    {"scale", e.scale()},
                                    {"explained_variance", e.explained_variance()},
                                    {"explained_variance_ratio", e.explained_variance_ratio()},
                                    {"singular_values", e.singular_values()},
                                    {"noise_variance", {e.noise_variance()}}},
                                   name);
    snipe::require(size == std::ssize(found), "size", std::to_string(found.size()),
                   static_cast<double>(size));
    std::copy(found.begin(), found.end(), given(values, "values"));
  });
}

snipe_status snipe_estimate_transform(const snipe_estimate* estimate, const double* samples,
                                      int64_t count, int64_t ld, double* scores, int64_t scores_ld,
                                      double* residuals, double* anomalies) {
  return guarded([&] {
    const snipe::Matrix& basis = given(estimate, "estimate")->estimate.basis();
    const auto column = [&](double* data) { return std::span(data, data != nullptr ? count : 0); };
    const MatrixView<const double> rows = rows_at(samples, count, basis.rows(), ld);
    estimate->estimate.transform(
        rows,
        {scores != nullptr ? rows_at(scores, count, basis.cols(), scores_ld) : MatrixView<double>(),
         column(residuals), column(anomalies)});
  });
}

snipe_status snipe_estimate_impute(const snipe_estimate* estimate, double* samples, int64_t count,
                                   int64_t ld, double* deviations) {
  return guarded([&] {
    const Index n = given(estimate, "estimate")->estimate.basis().rows();
    estimate->estimate.impute(rows_at(samples, count, n, ld),
                              rows_at(deviations, deviations != nullptr ? count : 0, n, ld));
  });
}

snipe_status snipe_grassmann_distance(int64_t features, int64_t rank, const double* a, int64_t a_ld,
                                      const double* b, int64_t b_ld, double* distance) {
  return guarded([&] {
    *given(distance, "distance") =
        snipe::grassmann_distance(rows_at(a, rank, features, a_ld).transposed(),
                                  rows_at(b, rank, features, b_ld).transposed());
  });
}
