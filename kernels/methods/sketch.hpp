// PCA of the whole stream, in which every row counts the same. Complete rows are only compressed,
// and so stay exact. Rows with holes wait until they have enough entries, are fitted by EM for
// factor analysis, and leave only their evidence. No fill is ever stored.
#pragma once

#include "methods/sketch/em.hpp"
#include "methods/sketch/fields.hpp"
#include "methods/sketch/intake.hpp"
#include "methods/sketch/on_host.hpp"
#include "tracker/method.hpp"

namespace snipe::SNIPE_TARGET {

struct Sketch : MethodDefaults {
  static constexpr Method id = Method::sketch;
  static constexpr const char* name = "sketch";
  static constexpr const char* own_options = "block window spare history";
  static constexpr Facts facts{
      .has_loadings = true, .is_whole_stream = true, .runs_in_packs = false};
  static constexpr int gpu_threads = 384;

  template <class Check>
  SNIPE_INLINE static void fill_in(Options& options, Check check) {
    constexpr Position few_cells = 65'536;
    constexpr Position most_cells = 8'000'000;
    const Position r = options.rank;
    options.spare = min(or_default(options.spare, r + 4), options.features - r);
    const Position affordable = max(most_cells / options.features, max(2 * r, 32));
    const Position usual =
        max(min(max(64 * r, 512), 1024), min(few_cells / options.features, 8192));
    const Position wanted = min(usual, affordable);
    const char* const given = options.block != 0 ? "block" : "window";
    options.block = options.window =
        or_default(options.block, or_default(options.window, max(wanted, 2 * r)));
    check.count(given, options.block, 1, most_window);
  }

  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position members) {
    const Position k = factor_columns(options);
    const Position side = most_factors(options) + 1;
    const Position tile = members > 1 ? rows : min(rows, 128);
    const Position first = min(reduced_rows(options, true), max(options.window, k + 1));
    const Position m =
        max(Covariance<double>::most_columns(options), keeps_all_axes(options) ? 0 : k + first);
    const Position fitting = solve_packed_scratch(side) + Carry<double>::scratch(side) +
                             side * (tile + m + 8 * side + panel) + rows;
    const Position moving = shares_room(options) ? rows * (2 * open_depth(options) + 5) + 64 : rows;
    Needs needs = MethodDefaults::needs(options, rows, members);
    needs.block = 0;
    needs.reading = search_scratch(options, rows, tile);
    needs.tall = max(max(fitting, moving), needs.reading + 2 * rows * options.rank);
    needs.tall = max(needs.tall,
                     2 * rows + CompleteRows<double>::scratch(
                                    options, tile,
                                    max(max(first, 128), keeps_all_axes(options) ? rows + 1 : 0)));
    needs.join = max(max(OpenExpectation<double>::batch_size(side - 1), m * m), 2 * options.window);
    needs.can_be_cut = !shares_room(options);
    needs.fast = 16 * k * k;
    needs.each_member = 2 * (side + 2) * (side + 2);
    needs.samples = options.block;
    needs.step_work = 8 * needs.step_work * static_cast<double>(options.block);
    needs.measuring_work += needs.step_work + 30 * static_cast<double>(m * m * m);
    return needs;
  }

  template <class Block>
  struct Step;
};

/// Its parts refer to each other, so it is never copied.
template <class Block>
struct Sketch::Step : SketchFields<Block> {
  using Value = typename Block::Value;

  using Reader = SketchFields<Block>;
  using Reader::awaits_fit, Reader::complete, Reader::context, Reader::covariance, Reader::modelled,
      Reader::modelled_share, Reader::open, Reader::past;

  Intake<Block> intake;
  SketchEm<Block> em;

  SNIPE_INLINE explicit Step(const Context<Block>& shared)
      : Reader(shared), intake(context, complete, past, open), em(context, complete, past, open) {}
  Step(const Step&) = delete;
  Step& operator=(const Step&) = delete;
  ~Step() = default;

  SNIPE_INLINE void step() const {
    intake.begin();
    SNIPE_FOR (Index done = 0; done < intake.complete_count();) done += intake.add_complete(done);
    SNIPE_FOR (Index done = 0; done < intake.open_count();) {
      done += intake.add_open(done);
      if (open.is_full()) fit(true);
    }
    finish();
  }

  /// Fits the open rows for an estimate, and leaves them open.
  SNIPE_INLINE void close() const {
    if (*awaits_fit > 0) fit(false);
  }

  /// These three are for the host.
  bool is_sound() const { return has_sound_sizes(*this); }
  void merge(const Step& other) const { merge_sketches(*this, other); }
  void drop_window(Vector<Value> /*counts*/, Vector<Value> shifts) const {
    drop_rows(*this, shifts);
  }

  /// Sets what every tracker tells of each feature: from the complete rows, or else the latest fit.
  SNIPE_KERNEL void summarise() const {
    const State<Value>& state = context.state;
    const Covariance<Value> all_rows = covariance();
    const bool is_fitted = *past.has_holes > 0;
    Team::each(state.count.size, [&](Index i) {
      state.count[i] = is_fitted ? em.model.counts[i] : *complete.weight * complete.included[i];
      state.average[i] = is_fitted ? past.centres[i] : complete.mean[i];
      state.variance[i] = is_fitted ? em.model.variances[i] : complete.variances[i];
      const Value offset = state.mean.size > 0 ? Value(0) : state.average[i];
      if (state.mean.size > 0) state.mean[i] = all_rows.mean(i);
      if (state.deviation.size > 0)
        state.deviation[i] = sqrt(mul_add(offset, offset, state.variance[i]));
    });
  }

  /// Whether the complete rows count among the modelled ones, and are closed with them. They do if
  /// they lack a feature, or are so few that their mean would tell them.
  SNIPE_KERNEL bool models_complete() const {
    return complete.lack_some_of(context.state.known) ||
           (*complete.weight < all<Value>(few_rows * row_weight(context.options)) &&
            *complete.weight < past.sums.rows() + em.open_weight());
  }

  SNIPE_INLINE void fit(bool closes) const {
    run_em();
    describe(models_complete());
    closes ? em.close(models_complete()) : em.finish();
  }

  /// Keeps what the estimate needs of the latest fit.
  SNIPE_KERNEL void describe(bool with_complete) const {
    model_rows(with_complete);
    summarise();
    set(*awaits_fit, 0);
  }

 private:
  SNIPE_KERNEL void run_em() const {
    em.fit([&] { em.carry_past(); });
  }

  SNIPE_KERNEL void finish() const {
    *past.has_holes > 0 ? set(*awaits_fit, 1) : summarise();
    context.record(intake.complete_count() + intake.open_count() > 0);
  }

  /// A cell that was seen has the misfit that it showed. One that was not has the noise, and the
  /// doubt about its feature's loadings; but at most the feature's size, which fades with its last
  /// value.
  SNIPE_KERNEL void model_rows(bool with_complete) const {
    const FactorModel<Value>& model = em.model;
    const Index s = model.size();
    const Vector<Value> moments = with_complete ? model.sums.total() : em.moments_with_holes();
    const Value per_row = inverse_or_zero(moments[moments.size - 1]);
    // A division, so that all rows have exactly the share 1.
    set(*modelled_share, per_row > 0 ? moments[moments.size - 1] / model.sums.rows() : 0);
    form_root(moments, context.scratch);
    Team::each(model.features.count, [&](Index i) {
      const Vector<Value> w = model.loadings.left(s + 1).row(i);
      modelled.mean[i] = past.centres[i] + per_row * dot(w, after(moments, packed_size(s) - 1));
      const Value in_complete = with_complete ? *complete.weight * complete.included[i] : Value(0);
      const Value seen = min((model.sums.equations().count(i) + in_complete) * per_row, 1);
      const Value doubt = model.doubt(i, moments, quadratic_form(moments, w));
      const Value unseen =
          min(model.noises[i] + per_row * doubt, model.sizes[i]) * min(model.counts[i], 1);
      modelled.diagonal[i] =
          seen * model.misfits[i] * inverse_or_zero(model.counts[i]) + (1 - seen) * unseen;
    });
  }

  SNIPE_KERNEL void form_root(Vector<Value> moments, Arena<Value> spare) const {
    const Index s = em.model.size();
    const Matrix<Value> root = spare.matrix(s, s);
    em.model.score_covariance(root, moments.data);
    cholesky_root(root, spare);
    clear(modelled.root);
    large_product(modelled.root.left(s), em.model.loadings.left(s), root, false);
  }
};

}  // namespace snipe::SNIPE_TARGET
