// What the host does to the state of a whole sketch: it joins two, takes the samples out of one,
// and checks one from a file. `Step` is the sketch's.
#pragma once

#include "methods/sketch/covariance.hpp"
#include "methods/sketch/evidence.hpp"

#ifndef SNIPE_TEAM
namespace snipe::SNIPE_TARGET {

/// Rows of that weight, mean and root of the covariance join the complete ones. For the shares a
/// and b, and means that differ by d, the covariance is a C_a + b C_b + a b d dᵀ.
template <class Variance>
void add_summary(const CompleteRows<double>& sum, double weight, Vector<double> mean,
                 Matrix<double> root, Variance variance, Arena<double> spare) {
  const double share = weight / (*sum.weight + weight);
  const Vector<double> shift = spare.vector(mean.size);
  const Vector<double> variances = spare.vector(mean.size);
  for (Index i = 0; i < mean.size; ++i) {
    shift[i] = sqrt(share * (1 - share)) * (mean[i] - sum.mean[i]);
    variances[i] = (1 - share) * sum.variances[i] + share * variance(i) + shift[i] * shift[i];
    sum.mean[i] += share * (mean[i] - sum.mean[i]);
  }
  struct Columns {
    Matrix<double> root;
    Vector<double> shift;
    double gain;

    void read(Matrix<double> out, Index first, bool /*is_last*/) const {
      copy_scaled(out.top(root.cols), root.part(first, out.cols).t(), gain);
      copy(out.part(root.cols, 1), as_row(shift).columns(first, out.cols));
    }
  };
  sum.add(1 - share, root.cols + 1, Columns{root, shift, sqrt(share)}, spare);
  copy(as_row(sum.variances), as_row(variances));
  *sum.weight += weight;
}

/// Rewrites all but the open rows for origins that have moved by these numbers of units.
template <class Step>
void follow_origins(const Step& sketch, Vector<double> shifts) {
  for (Index i = 0; i < shifts.size; ++i) {
    sketch.complete.mean[i] -= sketch.complete.included[i] * shifts[i];
    if (*sketch.past.has_holes == 0) continue;
    sketch.past.centres[i] -= shifts[i];
    sketch.modelled.mean[i] -= shifts[i];
  }
}

/// Gives both the same unit, origins and known features.
template <class Step>
void share_units(const Step& a, const Step& b) {
  const State<double>& first = a.context.state;
  const State<double>& second = b.context.state;
  const Vector<double> shifts = Arena<double>(a.context.scratch).vector(first.origin.size);
  double unit = max(*first.unit, *second.unit);
  for (Index i = 0; i < shifts.size; ++i) {
    if (first.known[i] == 0) first.origin[i] = second.origin[i];
    shifts[i] = second.known[i] * (first.origin[i] - second.origin[i]);
    unit = max(unit, abs(shifts[i]));
    if (b.open.size() == 0) continue;
    const Column<double> column = b.open.column(i);
    for (Index k = 0; k < column.size; ++k) {
      column.values[k] -= shifts[i];
      *b.open.peak = max(*b.open.peak, abs(column.values[k]));
    }
  }
  for (Index i = 0; i < first.known.size; ++i)
    first.known[i] = second.known[i] = max(first.known[i], second.known[i]);
  if (inverse_or_zero(unit) == 0) return;
  a.intake.set_unit(unit);
  b.intake.set_unit(unit);
  scale(shifts, 1 / unit);
  follow_origins(b, shifts);
}

/// Open rows stay open if there is room for those of both. With forgetting, their ages differ.
template <class Step>
void join_open_rows(const Step& a, const Step& b) {
  const auto lack_room = [&] {
    return b.open.size() > 0 && (a.open.room() < b.open.used() || a.context.options.forget < 1 ||
                                 a.open.size() + b.open.size() > most_open_rows(a.context.options));
  };
  if (lack_room() && a.open.used() > b.open.used()) a.fit(true);
  if (lack_room()) b.fit(true);
  if (b.open.size() == 0) return;
  a.open.make_room(b.open.counts, a.context.scratch);
  for (Index i = 0; i < a.open.features.count; ++i) {
    const Column<double> column = b.open.column(i);
    for (Index k = 0; k < column.size; ++k)
      a.open.put(i, a.open.size() + column.row(k), column.values[k]);
  }
  *a.open.rows += *b.open.rows;
  *a.open.peak = max(*a.open.peak, *b.open.peak);
}

/// Gives the second evidence the centres of the first.
inline void share_centres(const Evidence<double>& a, const Evidence<double>& b,
                          Arena<double> spare) {
  const Vector<double> shifts = spare.vector(a.centres.size);
  for (Index i = 0; i < shifts.size; ++i) shifts[i] = a.centres[i] - b.centres[i];
  b.move_centres(shifts);
}

/// Turns the second's scores so that its features' correlations with them are nearest the first's.
/// The turn is orthogonal, so a factor that only one has meets an idle one of the other.
inline void align_scores(const Evidence<double>& a, const Evidence<double>& b,
                         Arena<double> spare) {
  const Index s = a.sums.size();
  const Matrix<double> turn = spare.matrix(s + 1, s + 1);
  const Matrix<double> overlap = spare.matrix(s, s);
  const Matrix<double> both = spare.matrix(2, s);
  clear(overlap);
  for (Index i = 0; i < a.centres.size; ++i) {
    for (Index side = 0; side < 2; ++side) {
      const Evidence<double>& own = side == 0 ? a : b;
      const FeatureEquations<double> sums = own.sums.equations();
      const double average = sums.sum(i) * inverse_or_zero(sums.count(i));
      const double gain = inverse_or_zero(sqrt(own.squares[i] * own.sums.rows()));
      for (Index k = 0; k < s; ++k)
        both(side, k) = gain * (sums.rhs(i, k) - average * sums.grams(i, packed_size(s) + k));
    }
    multiply_add(overlap, both.part(1, 1).t(), both.top(1));
  }
  const double size = sqrt(sum_of_squares(overlap)) + 1e-9;
  for (Index k = 0; k < s; ++k) overlap(k, k) += 1e-3 * size;
  scale(overlap, 1 / (1.001 * size));
  make_orthogonal(overlap, 1e-9, true, spare);
  reset(turn, 1);
  copy(turn.top(s).left(s), overlap);
  b.sums.change_coordinates(turn, spare);
}

/// The first gets the sum of both evidences, and is fitted. The second's part is carried by a map
/// of its own, so that their scores come to mean the same.
template <class Step>
void join_evidence(const Step& a, const Step& b) {
  const Arena<double> spare = a.context.scratch;
  const ScoreSums<double>& sum = a.past.sums;
  const ScoreSums<double>& part = b.past.sums;
  if (sum.rows() == 0) copy(as_row(a.past.centres), as_row(b.past.centres));
  sum.widen_to(max(sum.size(), part.size()));
  part.widen_to(sum.size());
  align_scores(a.past, b.past, spare);
  share_centres(a.past, b.past, spare);
  sum.add(1, part);
  add_multiple(a.past.squares, 1, b.past.squares);
  clear(as_row(a.past.noises));
  reset(a.past.prior.top(sum.size()).left(sum.size()), 1);

  const bool with_complete = a.models_complete();
  const auto carry_each = [&] {
    share_centres(a.past, b.past, spare);
    part.widen_to(sum.size());
    if (a.em.has_drifted()) {
      part.change_coordinates(a.em.model.to_white(), spare);
      a.em.whiten();
    }
    sum.add(-1, part);
    if (sum.rows() > 1e-9 * part.rows()) a.em.carry(sum);
    a.em.carry(part);
    sum.add(1, part);
  };
  a.em.fit(carry_each, false);
  a.describe(with_complete);
  a.em.finish();
}

/// The first becomes the sketch of the rows of both, and the second is used up.
template <class Step>
void merge_sketches(const Step& a, const Step& b) {
  a.open.locate();
  b.open.locate();
  share_units(a, b);
  for (const Step* each : {&a, &b}) {
    if (!each->complete.lack_some_of(each->context.state.known)) continue;
    *each->past.has_holes = 1;
    each->fit(true);
  }
  join_open_rows(a, b);
  if (*b.complete.weight > 0) {
    if (*a.complete.weight == 0) a.complete.forget_all();
    copy(as_row(a.complete.included), as_row(b.complete.included));
    add_summary(
        a.complete, *b.complete.weight, b.complete.mean, b.complete.root,
        [&](Index i) { return b.complete.variances[i]; }, a.context.scratch);
  }
  *a.context.state.age += *b.context.state.age;
  *a.context.state.seeded = 0;
  *a.past.has_holes = max(*a.past.has_holes, *b.past.has_holes);
  if (b.past.sums.rows() > 0) return join_evidence(a, b);
  *a.past.has_holes > 0 ? a.fit(false) : a.summarise();
}

/// Leaves no sample in a flushed sketch, whose origins have just moved by `shifts` units. The open
/// rows become evidence, and the estimate stays. A few rows with holes among complete ones would
/// show in their evidence, so they join those as the model has them.
template <class Step>
void drop_rows(const Step& sketch, Vector<double> shifts) {
  const bool with_complete = *sketch.past.has_holes > 0 && sketch.models_complete();
  const double with_holes = sketch.past.sums.rows() + sketch.em.open_weight();
  if (with_holes > 0 && with_holes < few_rows * row_weight(sketch.context.options) &&
      !with_complete) {
    const ModelledRows<double>& rows = sketch.modelled;
    const auto variance = [&](Index i) {
      return dot(rows.root.row(i), rows.root.row(i)) + rows.diagonal[i];
    };
    add_summary(sketch.complete, with_holes, rows.mean, rows.root, variance,
                sketch.context.scratch);
    sketch.open.locate();
    sketch.open.forget_all();
    sketch.past.forget_all();
    sketch.past.rescale(0);
    rows.forget_all();
    *sketch.past.has_holes = *sketch.modelled_share = 0;
  } else if (sketch.open.size() > 0 || (with_complete && *sketch.complete.weight > 0)) {
    sketch.em.fit([&] { sketch.em.carry_past(); });
    sketch.em.close(with_complete);
  }
  follow_origins(sketch, shifts);
}

/// Whether the numbers that are sizes and places are in range. It reads no field that is out of
/// use, and needs all features if those share their room.
template <class Step>
bool has_sound_sizes(const Step& sketch) {
  const Options& options = sketch.context.options;
  const auto is_count = [](double x, Index most) {
    return x >= 0 && x <= static_cast<double>(most) &&
           x == static_cast<double>(static_cast<Index>(x));
  };
  if (!is_count(*sketch.past.has_holes, 1) ||
      !is_count(*sketch.past.sums.scores, most_factors(options)) ||
      !is_count(*sketch.open.rows, most_open_rows(options)))
    return false;
  if (*sketch.past.has_holes == 0)
    return *sketch.open.rows == 0 && *sketch.modelled_share == 0 && *sketch.awaits_fit == 0;
  const Index depth = sketch.open.depth;
  for (Index i = 0, start = 0; sketch.open.size() > 0 && i < sketch.open.features.count; ++i) {
    if (!shares_room(options)) start = i * depth;
    if (!is_count(sketch.open.counts[i],
                  (shares_room(options) ? options.features : i + 1) * depth - start))
      return false;
    double former = -1;
    for (const Index end = start + static_cast<Index>(sketch.open.counts[i]); start < end;
         ++start) {
      const double number = sketch.open.numbers[start];
      if (!is_count(number, sketch.open.size() - 1) || number <= former) return false;
      former = number;
    }
  }
  return true;
}

}  // namespace snipe::SNIPE_TARGET
#endif
