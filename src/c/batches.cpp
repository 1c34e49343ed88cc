#include <numeric>

#include "c/handles.hpp"

using namespace snipe::c;
using snipe::Ensemble;
using snipe::Index;

namespace {

snipe::Task task_of(const snipe_options* options, Index trackers) {
  const snipe::Settings& settings = given(options, "options")->settings;
  return {settings.options, settings.precision, trackers, settings.execution};
}

snipe::Execution execution_of(const snipe_options* options) {
  return options != nullptr ? options->settings.execution : snipe::Execution();
}

/// `count` samples for each tracker, or `counts` if that is given.
struct Lengths {
  Index count = 0;
  std::optional<const Index*> counts = {};

  [[nodiscard]] std::span<const Index> each(const Ensemble& ensemble) const {
    if (!counts) return {};
    return {given(*counts, "counts"), static_cast<std::size_t>(ensemble.task().count)};
  }
};

template <class T>
snipe::BatchView<T> view_of(const Ensemble& ensemble, const T* samples, Lengths lengths, Index ld,
                            Index tracker_step, bool on_device = false) {
  return ahead_of(ensemble.processes(), [&] {
    const Index n = ensemble.options().features;
    const std::span<const Index> counts = lengths.each(ensemble);
    const Index count = counts.empty() ? lengths.count : std::ranges::max(counts);
    return snipe::BatchView<T>{rows_at(samples, count, n, ld).data,
                               ensemble.task().count,
                               count,
                               n,
                               tracker_step,
                               ld,
                               1,
                               on_device,
                               counts};
  });
}

template <class T>
snipe_status update(snipe_batch* batch, const T* samples, Lengths lengths, Index ld,
                    Index tracker_step, bool on_device = false) {
  return guarded([&] {
    Ensemble& ensemble = given(batch, "batch")->ensemble;
    ensemble.update(view_of(ensemble, samples, lengths, ld, tracker_step, on_device));
  });
}

snipe_status update_csr(snipe_batch* batch, const Index* offsets, const Index* indices,
                        const double* values, Lengths lengths) {
  return guarded([&] {
    Ensemble& ensemble = given(batch, "batch")->ensemble;
    ensemble.update(ahead_of(ensemble.processes(), [&] {
      const std::span<const Index> counts = lengths.each(ensemble);
      const Index least = counts.empty() ? lengths.count : std::ranges::min(counts);
      snipe::require(least >= 0, "count", "0 or more", static_cast<double>(least));
      const auto rows = static_cast<std::size_t>(
          std::reduce(counts.begin(), counts.end(), lengths.count * ensemble.task().count));
      const auto size =
          static_cast<std::size_t>(std::max<Index>(given(offsets, "offsets")[rows], 0));
      if (size > 0 && (indices == nullptr || values == nullptr))
        throw std::invalid_argument("an array is null");
      return snipe::CsrView<double>{{offsets, rows + 1}, {indices, size}, {values, size}, counts};
    }));
  });
}

}  // namespace

void snipe_batch_destroy(snipe_batch* batch) { delete batch; }

snipe_status snipe_batch_create(const snipe_options* options, int64_t trackers,
                                snipe_batch** batch) {
  return guarded([&] {
    snipe_batch*& out = *given(batch, "batch");
    out = new snipe_batch{Ensemble(task_of(options, trackers))};
  });
}

snipe_status snipe_batch_create_split(const snipe_options* options, const snipe_team* team,
                                      snipe_batch** batch) {
  return guarded([&] {
    const snipe::Team all = snipe::team_of(*given(team, "team"));
    const snipe::Task task = ahead_of(snipe::Collective(all), [&] {
      given(batch, "batch");
      return task_of(options, 1);
    });
    *batch = new snipe_batch{Ensemble(split_task(task, all))};
  });
}

snipe_status snipe_batch_load(const char* path, const snipe_options* options, snipe_batch** batch) {
  return guarded([&] {
    snipe_batch*& out = *given(batch, "batch");
    out = new snipe_batch{Ensemble::load(given(path, "path"), execution_of(options))};
  });
}

snipe_status snipe_batch_load_split(const char* path, int64_t features, const snipe_team* team,
                                    const snipe_options* options, snipe_batch** batch) {
  return guarded([&] {
    const snipe::Team all = snipe::team_of(*given(team, "team"));
    ahead_of(snipe::Collective(all), [&] {
      return std::pair{given(batch, "batch"), given(path, "path")};
    });
    *batch = new snipe_batch{Ensemble::load_split(path, features, all, execution_of(options))};
  });
}

snipe_status snipe_batch_fail(const snipe_batch* batch, const char* cause) {
  return guarded([&] {
    const snipe::FeatureSplit* const split =
        batch != nullptr ? batch->ensemble.task().split.get() : nullptr;
    processes_of(split).agree([&] { throw std::invalid_argument(given(cause, "cause")); });
  });
}

snipe_status snipe_batch_copy(const snipe_batch* batch, snipe_batch** copy) {
  return guarded([&] {
    snipe_batch*& out = *given(copy, "copy");
    out = new snipe_batch(*given(batch, "batch"));
  });
}

snipe_status snipe_batch_save(const snipe_batch* batch, const char* path) {
  return guarded([&] {
    const Ensemble& ensemble = given(batch, "batch")->ensemble;
    ensemble.save(ahead_of(ensemble.processes(), [&] { return given(path, "path"); }));
  });
}

snipe_status snipe_batch_update(snipe_batch* batch, const double* samples, int64_t count,
                                int64_t ld, int64_t tracker_step) {
  return update(batch, samples, {count}, ld, tracker_step);
}

snipe_status snipe_batch_update_float(snipe_batch* batch, const float* samples, int64_t count,
                                      int64_t ld, int64_t tracker_step) {
  return update(batch, samples, {count}, ld, tracker_step);
}

snipe_status snipe_batch_update_device(snipe_batch* batch, const void* samples, int64_t count,
                                       int64_t ld, int64_t tracker_step) {
  if (batch != nullptr && batch->ensemble.task().precision == snipe::Precision::float32) {
    return update(batch, static_cast<const float*>(samples), {count}, ld, tracker_step, true);
  }
  return update(batch, static_cast<const double*>(samples), {count}, ld, tracker_step, true);
}

snipe_status snipe_batch_update_csr(snipe_batch* batch, const int64_t* offsets,
                                    const int64_t* indices, const double* values, int64_t count) {
  return update_csr(batch, offsets, indices, values, {count});
}

snipe_status snipe_batch_update_each(snipe_batch* batch, const double* samples,
                                     const int64_t* counts, int64_t ld, int64_t tracker_step) {
  return update(batch, samples, {.counts = counts}, ld, tracker_step);
}

snipe_status snipe_batch_update_each_float(snipe_batch* batch, const float* samples,
                                           const int64_t* counts, int64_t ld,
                                           int64_t tracker_step) {
  return update(batch, samples, {.counts = counts}, ld, tracker_step);
}

snipe_status snipe_batch_update_each_csr(snipe_batch* batch, const int64_t* offsets,
                                         const int64_t* indices, const double* values,
                                         const int64_t* counts) {
  return update_csr(batch, offsets, indices, values, {.counts = counts});
}

snipe_status snipe_batch_flush(snipe_batch* batch) {
  return guarded([&] { given(batch, "batch")->ensemble.flush(); });
}

snipe_status snipe_batch_warm_start(snipe_batch* batch, int64_t tracker, const double* basis,
                                    int64_t ld) {
  return guarded([&] {
    Ensemble& ensemble = given(batch, "batch")->ensemble;
    ensemble.warm_start(tracker, ahead_of(ensemble.processes(), [&] {
                          return rows_at(basis, ensemble.options().rank,
                                         ensemble.options().features, ld)
                              .transposed();
                        }));
  });
}

snipe_status snipe_batch_merge(snipe_batch* batch, const snipe_batch* other) {
  return guarded([&] { given(batch, "batch")->ensemble.merge(given(other, "other")->ensemble); });
}

snipe_status snipe_batch_merge_team(snipe_batch* batch, const snipe_team* team) {
  return guarded([&] {
    const snipe::Team all = snipe::team_of(*given(team, "team"));
    ahead_of(snipe::Collective(all), [&] { return given(batch, "batch"); })->ensemble.merge(all);
  });
}

snipe_status snipe_batch_read(const snipe_batch* batch, double* bases, double* means,
                              int32_t* statuses) {
  return guarded([&] {
    const Ensemble& ensemble = given(batch, "batch")->ensemble;
    const Index n = ensemble.options().features;
    const Index r = ensemble.options().rank;
    if (bases != nullptr || means != nullptr || ensemble.task().split) {
      ensemble.each_estimate([&](Index t, const snipe::Estimate* found) {
        const std::vector<double> mean =
            found != nullptr ? found->mean() : std::vector(n, std::nan(""));
        if (means != nullptr) std::ranges::copy(mean, means + t * n);
        for (Index k = 0; bases != nullptr && k < n * r; ++k)
          bases[t * n * r + k] = found != nullptr ? found->basis()(k % n, k / n) : std::nan("");
      });
    }
    for (Index t = 0; statuses != nullptr && t < ensemble.task().count; ++t)
      statuses[t] = static_cast<int32_t>(ensemble.status(t));
  });
}

snipe_status snipe_batch_transform(const snipe_batch* batch, const double* samples, int64_t count,
                                   int64_t ld, int64_t tracker_step, double* scores) {
  return guarded([&] {
    const Ensemble& ensemble = given(batch, "batch")->ensemble;
    ensemble.transform(view_of(ensemble, samples, {count}, ld, tracker_step), scores);
  });
}

snipe_status snipe_batch_impute(const snipe_batch* batch, const double* samples, int64_t count,
                                int64_t ld, int64_t tracker_step, double* filled) {
  return guarded([&] {
    const Ensemble& ensemble = given(batch, "batch")->ensemble;
    ensemble.impute(view_of(ensemble, samples, {count}, ld, tracker_step), filled);
  });
}

snipe_status snipe_batch_count(const snipe_batch* batch, int64_t tracker, const char* name,
                               int64_t* value) {
  return guarded([&] {
    const Ensemble& ensemble = given(batch, "batch")->ensemble;
    const snipe::Counts counts = ensemble.counts(tracker);
    *given(value, "value") =
        named<Index>({{"trackers", ensemble.task().count},
                      {"features", ensemble.options().features},
                      {"rank", ensemble.options().rank},
                      {"block", ensemble.options().block},
                      {"samples", counts.samples},
                      {"observed", counts.observed},
                      {"updated", counts.updated},
                      {"rejected", counts.rejected},
                      {"degenerate", counts.degenerate},
                      {"status", static_cast<Index>(ensemble.status(tracker))}},
                     name);
  });
}

snipe_status snipe_batch_option(const snipe_batch* batch, const char* name, const char** text) {
  return guarded([&] {
    const snipe::Task& task = given(batch, "batch")->ensemble.task();
    const char*& out = *given(text, "text");
    thread_local std::string found;
    found = snipe::find_tracker_setting(given(name, "name"))
                .text({task.options, {}, 0, task.execution, task.precision});
    out = found.c_str();
  });
}
