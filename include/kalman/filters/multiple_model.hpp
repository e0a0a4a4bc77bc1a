// Interacting multiple models, for a target that switches between kinds of motion.
//
//   kalman::MultipleModelFilter imm(switching, probabilities, cruising_filter, turning_filter);
//   s = imm.predict();                                  // each mode by its own process
//   s = imm.predict(kalman::per_mode(straight, turn));  // or by these
//   r = imm.update(z);
//
// Each predict is one chance to switch, so the switching matrix belongs to one length of step.
#pragma once

#include <kalman/filters/filter.hpp>
#include <kalman/filters/mixture/gate.hpp>
#include <kalman/filters/mixture/moments.hpp>
#include <kalman/filters/mixture/switching.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// A mixture of `Modes` filters of one type, with the probability of each.
///
/// An update goes to every mode, and weighs the modes by their likelihoods. A reading is gated only
/// if it lies outside the gate of every mode that is possible. The result has the likelihood of the
/// mixture, and otherwise the statistics of the mode that is the most probable given the reading.
template <class AnyFilter, int Modes>
class MultipleModelFilter
    : public Updates<MultipleModelFilter<AnyFilter, Modes>, typename AnyFilter::Scalar> {
  static_assert(detail::is_single_filter<AnyFilter>,
                "kalman: the modes of a MultipleModelFilter are linear, extended or unscented "
                "filters; a Timeline goes round the mixture, and not inside it");
  static_assert(detail::EstimateOf<AnyFilter>::axes == 1,
                "kalman: mixing modes couples the axes, so they cannot be PerAxis");
  using In = detail::SpaceOf<AnyFilter>;
  using T = typename In::Scalar;
  using Filters = std::array<AnyFilter, std::size_t{Modes}>;

 public:
  using Scalar = T;                                     ///< float or double.
  using State = typename AnyFilter::State;              ///< What `state()` returns.
  static constexpr int states = AnyFilter::states;      ///< The number of rows of P.
  static constexpr int controls = AnyFilter::controls;  ///< The size of the modes' control.

  /// @cond INTERNAL
  using StateSpace = In;
  static constexpr bool replayable = true;
  /// @endcond

  /// `switching(i, j)` is the probability of going from mode i to mode j in one step, and
  /// `probabilities` are those of the modes now. Each row, and the vector, must sum to 1.
  template <class Switching, class Probabilities, class... Others>
  MultipleModelFilter(const Switching& switching, const Probabilities& probabilities,
                      const AnyFilter& first, const Others&... others)
      : filters_{first, same_type(first, others)...} {
    on_switching_ = detail::convert_probabilities(switching, log_switching_);
    on_probabilities_ = detail::convert_probabilities(probabilities, logs_);
  }

  /// Replaces the switching matrix, if it is valid. For steps of varying length, give it
  /// `switching_after(rates, dt)` before each predict.
  template <class Switching>
  Status set_switching(const Switching& switching) {
    Matrix<T, Modes> logs;
    const Status status = detail::convert_probabilities(switching, logs);
    if (status != Status::ok) return status;
    log_switching_ = logs;
    return on_switching_ = status;
  }

  /// Mixes the modes, then calls Filter::predict on each.
  template <class... Args>
  Status predict(const Args&... args) {
    Status verdict = status();
    if (verdict != Status::ok) return verdict;
    Filters next = filters_;
    Vector<T, Modes> logs;
    for (int j = 0; j < Modes; ++j) {
      // Mode j starts from all the modes, each weighted by the chance that the target came from it.
      Vector<T, Modes> came_from = logs_ + log_switching_.col(j);
      logs[j] = detail::greater(detail::normalise_logs(came_from), detail::log_of_zero<T>);
      detail::estimate_of(next, j) = detail::mixture(filters_, came_from);
    }
    detail::each_mode<Modes>([&](std::size_t mode, const auto& pick) {
      verdict = detail::first_failure(verdict, next[mode].predict(pick(args)...));
    });
    return verdict == Status::ok ? commit(next, logs) : verdict;
  }

  /// Starts every mode again from x and P, if they are valid. The modes' probabilities stay.
  template <class Initial = State, class Covariance>
  Status reset(const Initial& x, const Covariance& P) {
    return in_every_mode([&](AnyFilter& filter) { return filter.reset(x, P); });
  }

  /// Filter::reset of some entries, in every mode.
  template <int Count, class Whole, class Values, class Covariance>
  Status reset(const Entries<Count, Whole>& entries, const Values& values, const Covariance& P) {
    return in_every_mode([&](AnyFilter& filter) { return filter.reset(entries, values, P); });
  }

  /// Filter::clone, in every mode.
  template <int FromCount, class FromWhole, int ToCount, class ToWhole>
  Status clone(const Entries<FromCount, FromWhole>& from, const Entries<ToCount, ToWhole>& to) {
    return in_every_mode([&](AnyFilter& filter) { return filter.clone(from, to); });
  }

  /// Filter::inflate, in every mode.
  Status inflate(T factor) {
    return in_every_mode([&](AnyFilter& filter) { return filter.inflate(factor); });
  }

  /// Filter::keep_within, in every mode. The mean of angles or of poses may still lie outside the
  /// bounds; then that entry moves alike in all modes, until the mean is within them to rounding.
  template <class Row>
  Status keep_within(const Row& entry, T lower, T upper) {
    const int i = detail::row_of<In>(entry);
    const Status status =
        in_every_mode([&](AnyFilter& filter) { return filter.keep_within(i, lower, upper); });
    if (status != Status::ok) return status;

    const T number = detail::entry_of_point<In>(state(), i).value_or(lower);
    const T bound = detail::nearest_within(number, lower, upper, In::is_angle(i));
    if (bound == number) return status;
    for (AnyFilter& filter : filters_) {
      State& x = detail::Inside::estimate(filter).x;
      detail::with_entry<T>(x, i, [&](T& own) { own += detail::miss_of<In>(i, number, bound); });
      In::normalise(x);
    }
    return status;
  }

  /// The verdict on the probabilities and filters that the constructor was given.
  Status status() const {
    Status verdict = detail::first_failure(on_switching_, on_probabilities_);
    for (const AnyFilter& filter : filters_)
      verdict = detail::first_failure(verdict, filter.status());
    return verdict;
  }

  /// The mixture's mean.
  typename AnyFilter::State state() const { return detail::mixture_mean(filters_, logs_); }

  /// The mixture's covariance, which includes the spread between the modes.
  const Matrix<T, AnyFilter::states> covariance() const {
    return detail::matrix_of<T, states>(detail::mixture(filters_, logs_).P);
  }

  /// The square roots of the covariance's diagonal.
  Vector<T, AnyFilter::states> standard_deviations() const {
    return detail::deviations_of<T, states>(detail::mixture(filters_, logs_).P);
  }

  /// The probability of each mode.
  Vector<T, Modes> probabilities() const {
    return logs_.unaryExpr([](T log) { return std::exp(log); });
  }

  /// Their logarithms, as they are kept: a mode can be all but ruled out and still come back.
  const Vector<T, Modes>& log_probabilities() const { return logs_; }

  /// The mixture's log-likelihood, summed over all the readings that were applied.
  T log_likelihood() const { return log_likelihood_.value(); }

  /// One mode's filter, for 0 <= mode < Modes.
  const AnyFilter& filter(int mode) const { return filters_[static_cast<std::size_t>(mode)]; }

 private:
  friend Updates<MultipleModelFilter, T>;

  template <class Other>
  static const AnyFilter& same_type(const AnyFilter& first, const Other& other) {
    static_assert(Other::states == AnyFilter::states,
                  "kalman: all modes need the same number of states; give the smaller model the "
                  "larger state, and let it ignore the entries that it does not use");
    static_assert(Other::states != AnyFilter::states || std::is_same_v<Other, AnyFilter>,
                  "kalman: all modes need the same filter type; ExtendedKalmanFilter takes linear "
                  "models too");
    if constexpr (std::is_same_v<Other, AnyFilter>) {
      return other;
    } else {
      return first;
    }
  }

  bool is_possible(std::size_t mode) const { return logs_.data()[mode] > detail::log_of_zero<T>; }

  // Makes step(stepper, estimate, pick) in every mode, and weighs the modes by its likelihood. The
  // reading is gated if `admits(result, pick)` holds for no mode that is possible.
  template <class Self, class Step, class Admits>
  static auto weigh(Self& self, Status verdict, const Step& step, const Admits& admits) {
    std::conditional_t<std::is_const_v<Self>, const Filters&, Filters> next = self.filters_;
    const auto in_mode = [&](std::size_t mode, const auto& pick) {
      return step(detail::Inside::stepper(next[mode]), detail::Inside::estimate(next[mode]), pick);
    };
    using Result = decltype(in_mode(0, detail::PickMode<0, Modes>()));
    std::array<Result, std::size_t{Modes}> results;
    Vector<T, Modes> log_likelihoods;
    bool admitted = false;
    bool converged = true;
    verdict = detail::first_failure(self.status(), verdict);
    detail::each_mode<Modes>([&](std::size_t mode, const auto& pick) {
      if (verdict != Status::ok) return;
      const Result& result = results[mode] = in_mode(mode, pick);
      verdict = result.status() == Status::gated ? Status::ok : result.status();
      log_likelihoods.data()[mode] = result ? result.log_likelihood() : 0;
      admitted = admitted || (self.is_possible(mode) && admits(result, pick));
      converged = converged && result.converged();
    });
    if (verdict != Status::ok) return Result(verdict);

    Vector<T, Modes> logs = self.logs_;
    const T log_likelihood = detail::weigh_modes(logs, log_likelihoods);
    Result best = results[static_cast<std::size_t>(detail::heaviest(logs))];
    if (!best || best.dof() == 0) return best;
    statistics_of(best).log_likelihood = log_likelihood;
    statistics_of(best).converged = converged;
    statistics_of(best).status = detail::require(admitted, Status::gated);
    if constexpr (!std::is_const_v<Self>) {
      if (!admitted) return best;
      if (self.commit(next, logs) != Status::ok) return Result(Status::not_finite);
      self.log_likelihood_.add(log_likelihood);
    }
    return best;
  }

  template <class Self, class... Args>
  static auto apply(Self& self, const detail::Update& update, const Args&... args) {
    const auto step = [&](const auto& stepper, auto& estimate, const auto& pick) {
      return detail::fused(
          [&] { return update(stepper, estimate, detail::ungated(pick(args))...); });
    };
    const auto admits = [&](const auto& result, const auto& pick) {
      return detail::option_or(Gate(), pick(args)...).admits(result.nis(), result.dof());
    };
    return weigh(self, detail::check_gates<Modes>(args...), step, admits);
  }

  // The modes' likelihoods must be of the same readings, so each is gated for all modes or for
  // none.
  template <class Range, class ToReading, class... Options>
  static ManyResult<T> apply(MultipleModelFilter& self, const detail::UpdateMany<Range>& update,
                             const ToReading& to_reading, const Options&... options) {
    static_assert(
        !detail::any_acts_at<detail::At::selection, Options...>,
        "kalman: a mixture takes neither leave_one_out nor on_each, since each mode would "
        "judge the readings in its own way");
    const detail::GateOfModes<AnyFilter, Modes> gate(self.filters_, self.logs_);
    std::optional<bool> was_empty;
    const auto step = [&](const auto& stepper, auto& estimate, const auto& pick) {
      bool empty = true;
      const auto judged = [&](auto&& item) {
        auto one = pick(to_reading)(item);
        one.gated = gate.refuses(item, to_reading, options...);
        empty = false;
        return one;
      };
      const ManyResult<T> result =
          update(stepper, estimate, judged, detail::ungated(pick(options))...);
      // A range that can be walked only once is empty for the second mode.
      if (!was_empty) was_empty = empty;
      return empty == was_empty ? result : ManyResult<T>(Status::invalid_argument);
    };
    return weigh(self, detail::check_gates<Modes>(options...), step,
                 [](const auto&...) { return true; });
  }

  template <class Found, class Sensor, class Candidates>
  static Status apply(const MultipleModelFilter& self, const detail::ScoreCandidates<Found>& score,
                      const Sensor& sensor, const Candidates& z) {
    Status verdict = self.status();
    detail::each_mode<Modes>([&](std::size_t mode, const auto& pick) {
      const AnyFilter& own = self.filters_[mode];
      verdict = detail::first_failure(
          verdict, score(detail::Inside::stepper(own), detail::Inside::estimate(own), pick(sensor),
                         z.leftCols(0)));
    });
    for (Eigen::Index k = 0; k < z.cols() && verdict == Status::ok; ++k)
      score.found(k, self.score(sensor, z.col(k)).nis());
    return verdict;
  }

  template <class Change>
  Status in_every_mode(const Change& change) {
    Status status = detail::first_failure(on_switching_, on_probabilities_);
    Filters next = filters_;
    for (AnyFilter& filter : next) status = detail::first_failure(status, change(filter));
    return status == Status::ok ? commit(next, logs_) : status;
  }

  // All modes change, or none.
  Status commit(const Filters& next, const Vector<T, Modes>& logs) {
    if (!detail::is_finite_mixture(next, logs)) return Status::not_finite;
    filters_ = next;
    logs_ = logs;
    return Status::ok;
  }

  Filters filters_;
  Matrix<T, Modes> log_switching_;
  Vector<T, Modes> logs_;
  detail::CompensatedSum<T> log_likelihood_;
  Status on_switching_;
  Status on_probabilities_;
};

/// Counts the modes.
template <class Switching, class Probabilities, class AnyFilter, class... Others>
MultipleModelFilter(const Switching&, const Probabilities&, const AnyFilter&, const Others&...)
    -> MultipleModelFilter<AnyFilter, 1 + int{sizeof...(Others)}>;

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
