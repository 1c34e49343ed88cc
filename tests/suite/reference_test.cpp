// Every tuned path against the plain references, field by field of the state.

#include <map>

#include "backends/state_layout.hpp"
#include "suite/fixture.hpp"

namespace snipe::test {

namespace {

using Fields = std::map<std::string, Matrix>;

/// A tracker's fields by name. A deferred product is multiplied out.
Fields fields_of(const Ensemble& batch, Index tracker) {
  const Options& options = batch.options();
  const StateLayout layout(options);
  std::vector<double> state = batch.state(tracker);
  state.resize(layout.size(options.features));
  Fields fields;
  const double* next = state.data();
  for (const auto& [name, width, by_feature, flag] : layout.fields()) {
    const bool is_square = name == "moment" || name == "deferred" || name == "loading_prior";
    const Index side = is_square ? std::lround(std::sqrt(width)) : 1;
    const Index rows = by_feature ? options.features : side;
    const Index cols = width / side;
    fields.emplace(name, oracle::copy_of({next, rows, cols}));
    next += rows * cols;
  }
  if (const auto deferred = fields.extract("deferred");
      deferred && batch.clock(tracker).stepped > options.warmup)
    fields.at("factor") = oracle::product(fields.at("factor"), deferred.mapped());
  return fields;
}

/// The factor F, or a sketch's root of its model, is fixed only up to a rotation of its columns.
/// This replaces each field that turns with it by a product that does not.
Fields invariants(Fields fields) {
  const Matrix f = fields.at(fields.contains("modelled_root") ? "modelled_root" : "factor");
  const Index r = f.cols();
  const auto times_f = [&](oracle::View a) { return oracle::product(a, f.view().transposed()); };
  // Row i becomes the diagonal of F A Fᵀ, for feature i's matrix A.
  const auto forms = [&](const Matrix& each, auto place) {
    return edited(Matrix(each.rows(), f.rows()), [&](Index i, Index j, double sum) {
      for (Index k = 0; k < r * r; ++k)
        sum += f(j, k / r) * each(i, place(k / r, k % r)) * f(j, k % r);
      return sum;
    });
  };
  fields.erase("drift");  // a bound on rounding, which differs
  for (auto& [name, field] : fields) {
    if (name == "factor" || name == "complete_root" || name == "modelled_root") {
      field = oracle::product(field, field.view().transposed());
    } else if (name == "block_sum" || name == "past_rhs") {
      field = times_f({field.data(), field.rows(), r, field.cols(), 1});
    } else if (name == "moment" || name == "loading_prior") {
      field = times_f(oracle::product(f, field));
    } else if (name == "precisions") {
      field = forms(field, [&](Index a, Index b) { return a * r + b; });
    } else if (name == "past_grams" || name == "score_moments") {
      field = forms(field, [](Index a, Index b) {
        return std::max(a, b) * (std::max(a, b) + 1) / 2 + std::min(a, b);
      });
    }
  }
  return fields;
}

/// Each field may differ by `tolerance` times its largest entry, or times 1, the data's unit.
void expect_alike(const Ensemble& tuned, const Ensemble& reference, Index tracker,
                  double tolerance) {
  const Fields found = invariants(fields_of(tuned, tracker));
  for (const auto& [name, expected] : invariants(fields_of(reference, tracker))) {
    const double size =
        oracle::largest_difference(expected, Matrix(expected.rows(), expected.cols()));
    EXPECT_LT(oracle::largest_difference(found.at(name), expected) / std::max(size, 1.0), tolerance)
        << name << " of tracker " << tracker << " at " << tuned.counts(tracker).samples;
  }
  EXPECT_EQ(tuned.counts(tracker).observed, reference.counts(tracker).observed);
  EXPECT_EQ(tuned.counts(tracker).updated, reference.counts(tracker).updated);
}

/// With a block of zeros, a block with no entries, and samples of one entry, in tracker 1.
Matrix awkward_streams(Index features, Index rank, Index trackers, Index samples) {
  return edited(
      make_streams({features, rank, samples, 0.7, 0.05, 0.7}, trackers),
      [&](Index row, Index i, double x) {
        const Index j = row - samples;
        if (j >= 12 && j < 18) return 0.0;
        return (j >= 24 && j < 30) || (j >= 36 && j < 50 && j % 5 == 0 && i != j % 20) ? hole : x;
      });
}

}  // namespace

// The reference starts each half of the stream from the tuned path's state. A lone tracker and a
// batch take different paths on a CPU.
TEST_P(EveryBackend, EveryMethodFollowsItsReference) {
  if (backend() == Backend::eigen) GTEST_SKIP() << "it is the reference";
  constexpr Index half = 35;
  const Options variants[] = {
      {.features = 20, .rank = 3},
      {.features = 20, .rank = 3, .center = true, .scale = true, .forget = 0.99},
      {.features = 20, .rank = 3, .block = 33, .center = true},
      {.features = 20, .rank = 3, .warmup = 11, .window = 16},
      {.features = 20,
       .rank = 3,
       .ridge = 0.05,
       .sigma_min = 0.5,
       .tau = 0.5,
       .step_rule = StepRule::diminishing},
      {.features = 64, .rank = 2, .warmup = 8}};  // the last defers its products
  for (const Options& variant : variants) {
    SCOPED_TRACE(&variant - variants);
    for (const Index trackers : {3, 1}) {
      if (trackers == 1 && is_gpu()) continue;
      const Matrix streams = awkward_streams(variant.features, variant.rank, trackers, 2 * half);
      for_methods(variant, [&](const Options& options) {
        Ensemble tuned = make(options, trackers, {.chunk = 2});
        for (const Index first : {Index{0}, half}) {
          Ensemble reference = Ensemble::from_bytes(tuned.to_bytes(), {.backend = Backend::eigen});
          for (Ensemble* each : {&tuned, &reference}) {
            feed(*each, streams, first, half);
            if (first > 0) each->flush();
          }
          for (Index t = 0; t < trackers; ++t)
            expect_alike(tuned, reference, t, rounding(many_steps));
        }
      });
    }
  }
}

// Mixed columns would give the same model, but cost each solve the loadings' condition in digits.
TEST_P(EveryBackend, TheLoadingsOfSnipeMemoryStayOrthogonal) {
  const Matrix samples =
      make_data({.samples = 36, .observed = 0.95, .noise = 0.01, .decay = 0.4}).samples;
  const Matrix f =
      fields_of(fitted({.features = 20, .rank = 3, .method = Method::snipe_memory}, samples), 0)
          .at("factor");
  const Matrix gram = oracle::product(f.view().transposed(), f);
  for (Index k = 0; k < 3; ++k)
    EXPECT_NEAR(gram(k, (k + 1) % 3), 0, rounding(256) * (gram(0, 0) + gram(1, 1) + gram(2, 2)));
}

// An estimate's basis is orthonormalised afresh, so only the state can show a drift.
TEST_P(EveryBackend, TheStateOfABasisStaysOrthonormal) {
  for (const Index features : {20, 150}) {  // the second defers its products
    const Matrix samples =
        make_data({.features = features, .samples = is_gpu() ? 100 : 3000, .noise = 0.05}).samples;
    for_methods({.features = features, .rank = 3},
                [&](const Options& options) {
                  EXPECT_LT(oracle::orthonormality_error(
                                fields_of(fitted(options, samples), 0).at("factor")),
                            rounding(many_steps));
                },
                {Method::snipe, Method::snipe_overlap, Method::grouse, Method::power});
  }
}

}  // namespace snipe::test
