// Interacting multiple models, for a target that switches between kinds of motion.
//
//   kalman::MultipleModelFilter imm(switching, probabilities, cruising_filter, turning_filter);
//   s = imm.predict();                                  // each mode by its own process
//   s = imm.predict(kalman::per_mode(straight, turn));  // or by these
//   r = imm.update(z);
//
// Each predict is one chance to switch, so the switching matrix belongs to one time step.
#pragma once

#include <kalman/filters/filter.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// One argument of a call for each mode. Made by `per_mode`.
template <class... Models>
struct PerMode {
  std::tuple<const Models&...> models;  ///< References, for the length of the call.
};

/// Stands for any argument of MultipleModelFilter's predict or update that differs between modes.
template <class... Models>
PerMode<Models...> per_mode(const Models&... models) {
  return {{models...}};
}

namespace detail {

template <int Mode, int Modes, class Argument>
const Argument& for_mode(const Argument& argument) {
  return argument;
}
template <int Mode, int Modes, class... Models>
const auto& for_mode(const PerMode<Models...>& argument) {
  static_assert(sizeof...(Models) == Modes, "kalman: per_mode needs one argument for each mode");
  return std::get<std::size_t{Mode}>(argument.models);
}

// The mixture is gated as a whole, so its modes are not.
template <class Argument>
decltype(auto) ungated([[maybe_unused]] const Argument& argument) {
  if constexpr (std::is_same_v<Argument, Gate>) {
    return Gate();
  } else {
    return argument;
  }
}

// Scales weights, given as logarithms, to sum to 1. Returns the logarithm of their former sum.
// A weight of 0 is the lowest number and not minus infinity, which -ffast-math cannot be trusted
// with.
template <class T, int Size>
T normalise_logs(Vector<T, Size>& logs) {
  const T top = logs.maxCoeff();
  T sum = 0;
  for (int i = 0; i < Size; ++i) sum += std::exp(logs[i] - top);
  for (int i = 0; i < Size; ++i) logs[i] = logs[i] - top - std::log(sum);
  return top + std::log(sum);
}

template <class T>
inline constexpr T log_of_zero = std::numeric_limits<T>::lowest() / 8;

template <class T>
T log_of(T probability) {
  return probability > 0 ? std::log(probability) : log_of_zero<T>;
}

}  // namespace detail

/// A mixture of `Modes` filters of one type, with the probability of each.
template <class AnyFilter, int Modes>
class MultipleModelFilter {
  static_assert(detail::is_single_filter<AnyFilter>,
                "kalman: the modes of a MultipleModelFilter are linear, extended or unscented "
                "filters; a Timeline goes round the mixture, and not inside it");
  static_assert(detail::EstimateOf<AnyFilter>::axes == 1,
                "kalman: mixing modes ties the axes together, so they cannot be PerAxis");
  using In = detail::SpaceOf<AnyFilter>;
  using T = typename In::Scalar;
  using Estimate = detail::EstimateOf<AnyFilter>;
  using Filters = std::array<AnyFilter, std::size_t{Modes}>;

 public:
  using Scalar = T;                                     ///< float or double.
  using State = typename AnyFilter::State;              ///< What `state()` returns.
  static constexpr int states = AnyFilter::states;      ///< The number of rows of P.
  static constexpr int controls = AnyFilter::controls;  ///< The size of the modes' control.

  /// @cond INTERNAL
  using StateSpace = In;
  /// @endcond

  /// `switching(i, j)` is the probability of going from mode i to mode j in one step, and
  /// `probabilities` are those of the modes now. Each row, and the vector, must sum to 1.
  template <class Switching, class Probabilities, class... Others>
  MultipleModelFilter(const Switching& switching, const Probabilities& probabilities,
                      const AnyFilter& first, const Others&... others)
      : filters_{first, same_type(first, others)...} {
    status_ = detail::first_failure(
        detail::convert_finite<detail::Role::matrix>(switching, log_switching_),
        detail::convert_finite<detail::Role::matrix>(probabilities, logs_));
    const auto to_logs = [&](auto&& row) {
      const T sum = row.sum();
      const bool valid =
          row.minCoeff() >= 0 && detail::magnitude(sum - 1) <= detail::root_epsilon<T>;
      status_ = detail::first_failure(status_, detail::require(valid, Status::invalid_argument));
      for (int i = 0; i < Modes; ++i) row[i] = detail::log_of(valid ? row[i] / sum : T(1) / Modes);
    };
    to_logs(logs_);
    for (int i = 0; i < Modes; ++i) to_logs(log_switching_.row(i));
    given_ = status_;
    judge_filters();
  }

  /// Mixes the modes, then calls Filter::predict on each.
  template <class... Args>
  Status predict(const Args&... args) {
    if (status_ != Status::ok) return status_;
    Filters next = filters_;
    Vector<T, Modes> logs;
    for (int j = 0; j < Modes; ++j) {
      // Mode j starts from all the modes, each weighted by the chance that the target came from it.
      Vector<T, Modes> came_from = logs_ + log_switching_.col(j);
      logs[j] = detail::greater(detail::normalise_logs(came_from), detail::log_of_zero<T>);
      detail::Inside::estimate(next[static_cast<std::size_t>(j)]) = mixture(came_from);
    }
    Status status = Status::ok;
    each_mode([&](auto mode) {
      status =
          detail::first_failure(status, next[mode].predict(detail::for_mode<mode, Modes>(args)...));
    });
    if (status == Status::ok) keep(next, logs);
    return status;
  }

  /// Calls Filter::update on each mode, and weighs the modes by their likelihoods. The reading is
  /// `gated` only if it lies outside the gate of every mode that is possible. Returns the result of
  /// the mode that is the most probable given the reading.
  template <class... Args>
  auto update(const Args&... args) {
    using Result =
        decltype(filters_[0].update(detail::ungated(detail::for_mode<0, Modes>(args))...));
    Status status = status_;
    Filters next = filters_;
    Vector<T, Modes> logs = logs_;
    Result best;
    T best_log = 0;
    bool admitted = false;
    each_mode([&](auto mode) {
      const Result result =
          next[mode].update(detail::ungated(detail::for_mode<mode, Modes>(args))...);
      const Gate gate = detail::option_or(Gate(), detail::for_mode<mode, Modes>(args)...);
      status = detail::first_failure(status, gate.status(), result.status());
      if (status != Status::ok || logs[mode] <= detail::log_of_zero<T>) return;
      admitted = admitted || gate.admits(result.nis(), result.dof());
      logs[mode] =
          detail::greater(logs[mode] + result.log_likelihood(), detail::log_of_zero<T> / 2);
      if (best && logs[mode] <= best_log) return;
      best = result;
      best_log = logs[mode];
    });
    if (status != Status::ok) return Result(status);
    if (!admitted) {
      statistics_of(best).status = Status::gated;
    } else if (best.dof() > 0) {
      log_likelihood_ += detail::normalise_logs(logs);
      keep(next, logs);
    }
    return best;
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
  Status status() const { return status_; }

  /// The mixture's mean.
  typename AnyFilter::State state() const { return mean(logs_); }

  /// The mixture's covariance, which includes the spread between the modes.
  const Matrix<T, AnyFilter::states> covariance() const {
    return detail::matrix_of<T, states>(mixture(logs_).P);
  }

  /// The square roots of the covariance's diagonal.
  Vector<T, AnyFilter::states> standard_deviations() const {
    return detail::deviations_of<T, states>(mixture(logs_).P);
  }

  /// The probability of each mode.
  Vector<T, Modes> probabilities() const {
    return logs_.unaryExpr([](T log) { return std::exp(log); });
  }

  /// Their logarithms, as they are kept: a mode can be all but ruled out and still come back.
  const Vector<T, Modes>& log_probabilities() const { return logs_; }

  /// The mixture's log-likelihood, summed over all the readings that were applied.
  T log_likelihood() const { return log_likelihood_; }

  /// One mode's filter, for 0 <= mode < Modes.
  const AnyFilter& filter(int mode) const { return filters_[static_cast<std::size_t>(mode)]; }

 private:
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

  template <int Mode = 0, class Body>
  static void each_mode(const Body& body) {
    if constexpr (Mode < Modes) {
      body(std::integral_constant<int, Mode>());
      each_mode<Mode + 1>(body);
    }
  }

  // All modes change, or none.
  template <class Change>
  Status in_every_mode(const Change& change) {
    Status status = given_;
    Filters next = filters_;
    for (AnyFilter& filter : next) status = detail::first_failure(status, change(filter));
    if (status != Status::ok) return status;
    filters_ = next;
    judge_filters();
    return status;
  }

  void judge_filters() {
    status_ = given_;
    for (const AnyFilter& filter : filters_)
      status_ = detail::first_failure(status_, filter.status());
  }

  const Estimate& estimate(int mode) const { return detail::Inside::estimate(filter(mode)); }

  // Averaged as steps from the heaviest mode, so that angles and rotations mix correctly.
  typename In::Point mean(const Vector<T, Modes>& logs) const {
    int heaviest = 0;
    for (int i = 1; i < Modes; ++i) heaviest = logs[i] > logs[heaviest] ? i : heaviest;
    const auto& origin = estimate(heaviest).x;
    detail::Tangent<In> step = detail::Tangent<In>::Zero();
    for (int i = 0; i < Modes; ++i) step += std::exp(logs[i]) * In::minus(estimate(i).x, origin);
    return In::plus(origin, step);
  }

  // P = sum w_i (P_i + (x_i - x)(x_i - x)')
  Estimate mixture(const Vector<T, Modes>& logs) const {
    Estimate out{{}, mean(logs), Status::ok};
    for (int i = 0; i < Modes; ++i) {
      const T weight = std::exp(logs[i]);
      if (weight > 0) out.P.add(weight, estimate(i).P, In::minus(estimate(i).x, out.x));
    }
    return out;
  }

  void keep(const Filters& filters, const Vector<T, Modes>& logs) {
    filters_ = filters;
    logs_ = logs;
  }

  Filters filters_;
  Matrix<T, Modes> log_switching_;
  Vector<T, Modes> logs_;
  T log_likelihood_ = 0;
  Status given_;  // the verdict on the probabilities
  Status status_;
};

/// Counts the modes.
template <class Switching, class Probabilities, class AnyFilter, class... Others>
MultipleModelFilter(const Switching&, const Probabilities&, const AnyFilter&, const Others&...)
    -> MultipleModelFilter<AnyFilter, 1 + int{sizeof...(Others)}>;

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
