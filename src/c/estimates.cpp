#include "c/handles.hpp"
#include "snipe/metrics.hpp"

using namespace snipe::c;
using snipe::Index;
using snipe::MatrixView;

void snipe_estimate_destroy(snipe_estimate* estimate) { delete estimate; }

snipe_status snipe_batch_estimate(const snipe_batch* batch, int64_t tracker,
                                  snipe_estimate** estimate) {
  return guarded([&] {
    const snipe::Ensemble& ensemble = given(batch, "batch")->ensemble;
    ahead_of(ensemble.processes(), [&] { return given(estimate, "estimate"); });
    *estimate = new snipe_estimate{ensemble.estimate(tracker), ensemble.task().split};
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
    const snipe::Matrix& scores = e.history();
    const auto found = named<std::vector<double>>(
        {{"mean", e.mean()},
         {"scale", e.scale()},
         {"explained_variance", e.explained_variance()},
         {"explained_variance_ratio", e.explained_variance_ratio()},
         {"singular_values", e.singular_values()},
         {"history", {scores.data(), scores.data() + scores.rows() * scores.cols()}},
         {"noise_variance", {e.noise_variance()}}},
        name);
    if (found.empty() && std::string_view(name) == "history")
      throw std::invalid_argument("there is no history without the option of that name");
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
    const auto [rows, out] = ahead_of(processes_of(estimate->split.get()), [&] {
      return std::pair{rows_at(samples, count, basis.rows(), ld),
                       scores != nullptr ? rows_at(scores, count, basis.cols(), scores_ld)
                                         : MatrixView<double>()};
    });
    const auto column = [&](double* data) { return std::span(data, data != nullptr ? count : 0); };
    estimate->estimate.transform(rows, {out, column(residuals), column(anomalies)});
  });
}

snipe_status snipe_estimate_impute(const snipe_estimate* estimate, double* samples, int64_t count,
                                   int64_t ld, double* deviations) {
  return guarded([&] {
    const Index n = given(estimate, "estimate")->estimate.basis().rows();
    const MatrixView<double> rows = ahead_of(processes_of(estimate->split.get()),
                                             [&] { return rows_at(samples, count, n, ld); });
    estimate->estimate.impute(rows, rows_at(deviations, deviations != nullptr ? count : 0, n, ld));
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
