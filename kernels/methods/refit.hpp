// EM for probabilistic PCA on a window of recent samples. A sweep fits each sample's scores to the
// loadings, then each feature's loadings and mean to the scores: the same Gram and solve, with
// samples and features exchanged. Samples that leave the window live on in those normal equations.
#pragma once

#include "methods/refit/normal_equations.hpp"
#include "methods/refit/sweep.hpp"
#include "methods/refit/whitening.hpp"
#include "tracker/method.hpp"

namespace snipe::SNIPE_TARGET {

struct Refit : MethodDefaults {
  static constexpr Method id = Method::refit;
  static constexpr const char* name = "refit";
  static constexpr const char* own_options = "block window";
  static constexpr Facts facts{.has_loadings = true, .variances_lack_noise = true};
  static constexpr int gpu_threads = 256;
  /// Samples that are solved at a time, so that they stay in cache.
  static constexpr Index batch = 16;
  static constexpr Index most_sweeps = 8;  ///< Of a step.

  template <class Check>
  SNIPE_INLINE static void fill_in(Options& options, Check check) {
    const Position r = options.rank;
    options.block = or_default(options.block, r);
    check.count("block", options.block, 1, most_window);
    const Position remembered = within_memory(options, max(64 * r, 256));
    options.window = or_default(options.window, max(max(remembered, 4 * r), options.block));
    check.count("window", options.window, max(options.block, 2 * r), most_window);
    options.stride = options.first_block = 1;
  }

  /// Refitting pays once the data have grown by a fixed share, so steps grow with the stream.
  SNIPE_INLINE static Position next_step(const Options& options, const Clock& clock) {
    if (clock.steps == 0) return min(max(2 * options.rank, options.block), options.window);
    const Position longest = options.forget < 1 ? options.window / 4 : options.window;
    return clock.stepped + max(options.block, min(clock.stepped / 8, longest));
  }

  SNIPE_INLINE static Needs needs(const Options& options, Position rows, Position members) {
    const Position r = options.rank;
    const Position sums = (packed_size(r + 1) + r + 1) * rows;
    Needs needs = MethodDefaults::needs(options, rows, members);
    needs.block = batch;
    needs.tall += solve_packed_scratch(r + 1) + batch * (packed_size(r + 1) + r + 1);
    needs.lone_scratch = adding_scratch(rows, r + 1, min(most_added(r + 1, batch), options.window));
    needs.sample_cost = 12;
    needs.fast = sums + 32 + batch * r * (2 + r) +
                 max(batch * ((r * r) | 1), 2 * (r + 1) * (r + 1) * (members + 2));
    needs.each_member = 2 * (r + 2) * (r + 2);
    needs.samples = 4 * batch;
    needs.step_work *= 4 * static_cast<double>(options.window);
    return needs;
  }

  template <class Block>
  struct Step;
};

template <class Block>
struct Refit::Step {
  using Value = typename Block::Value;

  Context<Block> context;
  NormalEquations<Value> past;
  Value* past_entries;
  Value* past_noise;
  Value* window_noise;
  Value* at_rest;  ///< 1 if one sweep is enough for the next step.
  NormalEquations<Value> equations;
  RegularSystems<Value> systems;

  SNIPE_INLINE explicit Step(const Context<Block>& shared)
      : context(shared),
        past{{context.kept.rows("past_grams", packed_size(shared.options.rank + 1)),
              context.kept.rows("past_rhs", shared.options.rank + 1)}},
        past_entries(context.kept.scalar("past_entries")),
        past_noise(context.kept.scalar("past_noise")),
        window_noise(context.kept.scalar("window_noise")),
        at_rest(context.kept.scalar("at_rest")),
        equations{{context.scratch.matrix(past.grams.rows, past.grams.cols),
                   context.scratch.matrix(past.rhs.rows, past.rhs.cols)}},
        systems{carve_systems(context, batch)} {}

  /// The samples of the window join the past as what the model expects of them. Feature i had
  /// counts[i] values there, and its origin has just moved by shifts[i] units.
  SNIPE_KERNEL void drop_window(Vector<Value> counts, Vector<Value> shifts) const {
    past.shift_values(shifts);
    past.add_model(context.state, counts);
    set(*past_entries, *past_entries + feature_total(context.state.features, counts));
    set(*past_noise, *context.state.noise);
  }

  SNIPE_KERNEL void step() const {
    const Clock& clock = context.clock;
    const State<Value>& state = context.state;
    const Index fresh = pending(clock);
    observe_fresh();
    const Value fresh_square = mean_square(context.latest(fresh));
    const Block window = context.latest(clock.samples - clock.retired);
    const Value variance = start(window);
    fade_past(window, fresh, variance);
    run_sweeps(variance, fresh_square);
    set(*state.age, *state.age + all<Value>(fresh));
    context.record(variance > 0 && entries_of(context.latest(fresh)) > 0);
  }

 private:
  /// Each lane takes the sweeps that it needs, of which the last is known beforehand.
  SNIPE_INLINE void run_sweeps(Value variance, Value fresh_square) const {
    const Clock& clock = context.clock;
    const Position leaving = after_step<Refit>(context.options, clock).retired;
    // A random start takes all its sweeps, and they are those of plain EM. So does a flush, on
    // which the estimates of saved checkpoints depend.
    const bool takes_all = clock.steps == 0 || flushes();
    // A long stream is near its answer, and one sweep keeps it there.
    const Index sweeps = min(max(32 * context.options.window / clock.samples, 1), most_sweeps);
    const Mask<Value> every = !Mask<Value>();
    Mask<Value> open = takes_all ? every : !(*at_rest > 0);
    Mask<Value> takes_last = every;
    Mask<Value> is_first = every;
    Value unseen_noise = 0;
    SNIPE_FOR (Index k = 0; k < sweeps; ++k) {
      const bool is_last = k + 1 == sweeps;
      if (is_last) open = leaving > clock.retired ? every : takes_last;  // it retires samples
      if (!any(open)) continue;
      set_ridge();
      Sweep<Value> sweep{.features = all<Value>(features()),
                         .rank = all<Value>(context.options.rank)};
      expect(sweep, is_last ? leaving : clock.retired);
      const Mask<Value> begins = open && is_first;
      is_first = is_first && !open;
      if (clock.steps > 0) {
        unseen_noise = select(
            begins, noise_of_unseen(sweep.fresh.variance(), fresh_square, variance), unseen_noise);
      }
      maximise(sweep, variance, unseen_noise, is_last || takes_all ? Value(1) : sweep.relaxation(),
               open);
      whiten_scores(context, equations, past, open);
      if (any(begins)) {
        const Mask<Value> rests =
            leaving > 0 ? sweep.is_at_rest(is_all_strong(sweep.misfit)) : sweep.is_at_answer();
        set(*at_rest, select(begins, indicator<Value>(rests && unseen_noise > 0), *at_rest));
      }
      if (takes_all) continue;
      // A nearly exact fit is held back by the unseen noise alone, of which each sweep removes
      // some.
      const Mask<Value> gains = open && is_nearly_exact(sweep.misfit.variance(), variance);
      unseen_noise *= select(gains, all<Value>(0.9), 1);
      takes_last = takes_last && !(open && !sweep.is_informed());
      open = open && takes_last && !(*at_rest > 0) && !sweep.is_near_answer();
    }
  }

  SNIPE_INLINE Position features() const { return context.options.features; }
  SNIPE_INLINE static Mask<Value> is_nearly_exact(Value noise, Value variance) {
    return noise < variance * all<Value>(1e-3);
  }
  SNIPE_INLINE bool flushes() const {
    return context.clock.samples < next_step(context.options, context.clock);
  }

  /// The misfit of the fresh samples before they are learnt. If they have far outgrown the
  /// model, it says little of the others' noise; but some must stay, or the next fills run wild.
  SNIPE_INLINE Value noise_of_unseen(Value misfit, Value fresh_square, Value variance) const {
    const Value likeness = min(20 * variance * inverse_or_zero(fresh_square), 1);
    const Value least = flushes() ? Value(0) : min(misfit, variance * all<Value>(0.01));
    return max(likeness * likeness * misfit, least);
  }

  /// Whether each component has over 8 times the noise's variance in a sample's share p of the
  /// entries: whether p LᵀL - 8 noise I is positive definite.
  SNIPE_ANSWER Mask<Value> is_all_strong(const Misfit<Value>& misfit) const {
    const State<Value>& state = context.state;
    const Index r = context.options.rank;
    const Matrix<Value> gram = Arena<Value>(context.scratch).matrix(r, r);
    const Value per_share =
        all<Value>(features()) * misfit.samples * inverse_or_zero(misfit.entries);
    tall_gram(state.features, gram, state.factor);
    Team::each(r, [&](Index k) { gram(k, k) -= 8 * *state.noise * per_share; });
    return factor_ldl(gram) > 0;
  }

  /// Takes in the size of the samples that wait. The past follows any change of the unit.
  SNIPE_KERNEL void observe_fresh() const {
    const State<Value>& state = context.state;
    const Value former_unit = *state.unit;
    const Value ratio = observe(context, context.latest(pending(context.clock)), context.scratch);
    const Mask<Value> moved = !(former_unit == *state.unit);
    if (any(moved)) scale(past.rhs, select(moved, former_unit * inverse_or_zero(*state.unit), 1));
    once([&] {
      *past_noise *= ratio * ratio;
      *window_noise *= ratio * ratio;
    });
  }

  /// Returns the variance of the window's entries, or of the past's if that is all there is. EM
  /// cannot grow a component from exactly nothing, so each step adds a little noise, unless
  /// the tracker is at rest. For a new tracker, that is its start.
  SNIPE_KERNEL Value start(const Block& window) const {
    const State<Value>& state = context.state;
    const Index r = context.options.rank;
    const Value signal = tall_squares(state.features, state.factor);
    Value variance = *state.noise + signal / all<Value>(features());
    Mask<Value> fresh_start = !(*state.started > 0);
    if (any(fresh_start)) {
      standardise(state, window);
      const Mask<Value> sized = size_seed(context, window);
      const Value measured = mean_square(window);
      variance = select(fresh_start, measured, variance);
      if (any(sized)) trust_warm_start(sized);
      fresh_start = fresh_start && !sized;
      set(*state.noise, select(fresh_start, measured * all<Value>(0.3), *state.noise));
    }
    const Value jitter =
        select(fresh_start, variance, *state.noise * all<Value>(1e-4) * (1 - *at_rest));
    SNIPE_FOR (Index k = 0; k < r; ++k)
      context.add_random_column(state.factor, k, sqrt(jitter / all<Value>(r)), context.clock.steps);
    return variance;
  }

  /// A warm start joins the past, as if from a few samples. Otherwise EM on the first few real
  /// ones would forget it.
  SNIPE_KERNEL void trust_warm_start(Mask<Value> chosen) const {
    const Value weight = select(chosen, all<Value>(8 * context.options.rank), 0);
    Value* const each = Arena<Value>(context.scratch).take(1);
    set(*each, weight);
    past.add_model(context.state, {each, past.rhs.rows, 0});
    once([&] {
      *past_entries += weight * all<Value>(features());
      *past_noise = select(chosen, *context.state.noise, *past_noise);
      *window_noise = select(chosen, *context.state.noise, *window_noise);
    });
  }

  /// The past fades fast if it was fitted clearly worse than the window is. A nearly exact fit has
  /// no quiet spells that could pass for progress, so there a small gain is clear enough. A light
  /// past has little to lose, and fades by degrees. But it must leave the loadings a few entries
  /// each, if the window has too few. A feature in an outage is not forgotten, since nothing takes
  /// the place of what was known of it.
  SNIPE_KERNEL void fade_past(const Block& window, Index fresh, Value variance) const {
    if (!any(*past_entries > 0)) return;
    const Value count = all<Value>(fresh);
    const Value loadings = all<Value>(features() * context.options.rank);
    const Value clearly = select(is_nearly_exact(*window_noise, variance), all<Value>(1.3), 30);
    const Value gain = *past_noise * inverse_or_zero(*window_noise) - all<Value>(1.15);
    const Value light = flushes() ? Value(0) : 32 * loadings;
    const Value by_degrees = select(*past_entries < light, min(max(16 * gain, 0), 30), 0);
    const Value fade = select(*past_noise > clearly * *window_noise, Value(200), 1 + by_degrees);
    const Value needed = (3 * loadings - entries_of(window)) * inverse_or_zero(*past_entries);
    const Value least = min(needed, context.fading(count, fresh, 1));
    const Value longest = all<Value>(Limits<Value>::longest_memory);
    const Value keep =
        min(max(context.fading(count, fresh, fade), least), longest / (longest + count));
    const Vector<Value> kept = Arena<Value>(context.scratch).vector(past.rhs.rows);
    const Value in_outage =
        context.options.forget < 1 ? max(context.fading(count, 0, fade), keep) : keep;
    Team::each(kept.size, [&](Index i) { kept[i] = in_outage; });
    if (context.options.forget < 1) {
      each_entry_in_order(
          window, [&](auto e) { kept[e.feature] = select(e.seen(), keep, kept[e.feature]); });
    }
    past.fade(kept);
    set(*past_entries, *past_entries * keep);
  }

  /// Adds the samples from `first` to `last` of the stream to the sums, and to the misfit.
  SNIPE_KERNEL void absorb(const NormalEquations<Value>& sums, Position first, Position last,
                           Misfit<Value>& misfit) const {
    const Index r = context.options.rank;
    const Index most = may_be_sliced<Value> ? most_added(r + 1, batch) : batch;
    while (first < last) {
      const Index count =
          added_together(context.window.samples(first, min(last - first, most)), batch);
      Arena<Value> spare = context.scratch;
      const ScoreMoments<Value> moments(count, r, spare);
      SNIPE_FOR (Index j = 0; j < count; j += batch) {
        const Block block = context.window.samples(first + j, min(count - j, batch));
        // A team's fast memory is scarce, and its one batch is solved before its moments are set.
        const Arena<Value>& solving = Team::alone ? spare : context.scratch;
        standardise(context.state, block);
        solve_block(block, systems, solving);
        misfit += take_residual(block, systems, solving);
        moments.take(j, block.size, systems);
      }
      add_moments(sums.grams, sums.rhs, context.window.samples(first, count), moments.second,
                  moments.first, inverse_or_zero(*context.state.unit), spare);
      first += count;
    }
  }

  /// The ridge is the noise. But until the loadings have several entries each, EM can fit them
  /// exactly. A ridge below the rounding of the Gram matrices would then lose the prior, and let a
  /// spare component settle on one feature.
  SNIPE_KERNEL void set_ridge() const {
    const Clock& clock = context.clock;
    const Value noise = noise_ridge(context.state);
    if (clock.retired > 0) return set(*systems.ridge, noise);
    const Value entries = entries_of(context.latest(clock.samples));
    const Value size = tall_squares(context.state.features, context.state.factor);
    const Mask<Value> is_early = entries < all<Value>(16 * features() * context.options.rank);
    set(*systems.ridge,
        max(noise, select(is_early, all<Value>(4 * Limits<Value>::epsilon) * size, 0)));
  }

  /// The E step. The samples before `leaving` join the past for good.
  SNIPE_KERNEL void expect(Sweep<Value>& sweep, Position leaving) const {
    const Clock& clock = context.clock;
    absorb(past, clock.retired, min(leaving, clock.stepped), sweep.misfit);
    absorb(past, clock.stepped, max(clock.stepped, leaving), sweep.fresh);
    sweep.retired = sweep.misfit.entries + sweep.fresh.entries;
    equations.copy_from(past);
    absorb(equations, leaving, clock.stepped, sweep.misfit);
    absorb(equations, max(clock.stepped, leaving), clock.samples, sweep.fresh);
    sweep.misfit += sweep.fresh;
    sweep.entries = sweep.misfit.entries + *past_entries;
  }

  /// The M step. `unseen_noise` is the misfit of samples before they were learnt.
  SNIPE_KERNEL void maximise(Sweep<Value>& sweep, Value variance, Value unseen_noise,
                             Value relaxation, Mask<Value> chosen) const {
    const State<Value>& state = context.state;
    const Value prior = *systems.ridge * sweep.rank * inverse_or_zero(variance);
    sweep.moved =
        equations.solve(state, prior, relaxation, chosen && variance > 0, context.scratch);

    // The fit flatters the loadings until they have several entries each.
    const Value overfit = min(8 * sweep.features * sweep.rank * inverse_or_zero(sweep.entries), 1);
    const Value measured =
        max(sweep.misfit.squares * inverse_or_zero(sweep.freedom()), overfit * unseen_noise);
    const Value noise = select(sweep.is_informed(), measured, variance * all<Value>(0.1));
    const Mask<Value> used = chosen && sweep.misfit.entries > 0;
    once([&] {
      *window_noise = select(used, noise, *window_noise);
      *state.noise = select(used, mul_add(sweep.share(), *window_noise - *past_noise, *past_noise),
                            *state.noise);
      *past_entries += sweep.retired;
      *past_noise += sweep.retired * inverse_or_zero(*past_entries) * (*window_noise - *past_noise);
    });
  }
};

}  // namespace snipe::SNIPE_TARGET
