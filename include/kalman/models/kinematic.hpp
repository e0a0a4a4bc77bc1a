// Ready-made linear models of a point that moves along any number of axes.
//
//   kalman::ConstantVelocity<double, 2> motion(dt, kalman::continuous_noise(0.1));
//   kalman::StateSensor<double, 4, 0, 1> gps(R);  // reads states 0 and 1 of 4
//
// The state is all positions, then all velocities, then all accelerations. These models know their
// zeros and ones at compile time. A filter skips that work when the model is passed to the call,
// `kf.predict(motion)`; one that a filter owns is kept as matrices, like any other.
#pragma once

#include <kalman/models/linear.hpp>
#include <kalman/models/seconds.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {

/// White noise on the first derivative that the state lacks: on the acceleration in a
/// constant-velocity model. Made by `piecewise_noise` or `continuous_noise`.
template <class Level>
struct WhiteNoise {
  Level level;      ///< One number for all axes, or a vector with one for each.
  bool continuous;  ///< Whether `level` is a spectral density and not a variance.
};

namespace detail {

template <class Level>
auto white_noise(const Level& level, bool continuous) {
  if constexpr (is_eigen<Level>) {
    return WhiteNoise<typename Level::PlainObject>{level, continuous};
  } else {
    return WhiteNoise<Level>{level, continuous};
  }
}

}  // namespace detail

/// Noise that holds one value of this variance through each step, as a sampled accelerometer's
/// does.
template <class Level>
auto piecewise_noise(const Level& variance) {
  return detail::white_noise(variance, false);
}

/// Noise of this spectral density. Two short steps add exactly what one long step does.
template <class Level>
auto continuous_noise(const Level& density) {
  return detail::white_noise(density, true);
}

namespace detail {

// A kinematic matrix is a small one for a single axis, repeated for every axis.
enum class OneAxis { transition, full };

template <int Axes, OneAxis kind>
struct AxesPattern {
  static constexpr Entry at(int i, int j) {
    if (i % Axes != j % Axes) return Entry::zero;
    if (kind == OneAxis::full) return Entry::value;
    return i < j ? Entry::value : i == j ? Entry::one : Entry::zero;
  }
};

template <int Axes>
struct KinematicPattern : AxesPattern<Axes, OneAxis::transition> {};

template <class T, int Axes, int Rows, int Cols, OneAxis kind>
struct SameOnEachAxis {
  using Pattern = AxesPattern<Axes, kind>;
  static constexpr int rows = Axes * Rows;
  static constexpr int cols = Axes * Cols;
  Scalars<T, Rows, Cols> one_axis{};
  T operator()(int i, int j) const {
    return i % Axes == j % Axes ? one_axis(i / Axes, j / Axes) : T(0);
  }
};

template <class T, int Axes, int Order>
struct PerAxisNoise {
  using Pattern = AxesPattern<Axes, OneAxis::full>;
  static constexpr int rows = Axes * Order;
  static constexpr int cols = rows;
  Block<T, Axes, Order * Order> axes{};
  T operator()(int i, int j) const {
    return i % Axes == j % Axes ? axes(i % Axes, i / Axes * Order + j / Axes) : T(0);
  }
};

// The axes are independent, so each is factorised alone.
template <class T, int Axes, int Order>
Factor<T, Axes * Order> factor_of(const PerAxisNoise<T, Axes, Order>& Q) {
  Factor<T, Order> each[std::size_t{Axes}];
  for (int axis = 0; axis < Axes; ++axis) {
    each[axis] = factor_of<T>(copy_as<Block<T, Order, Order>>(
        view<Order, Order>([&](int i, int j) { return Q(i * Axes + axis, j * Axes + axis); })));
  }
  static constexpr int n = Axes * Order;
  return {
      copy_as<Block<T, n, n>>(view<n, n>([&](int i, int j) {
        return i % Axes == j % Axes ? each[i % Axes].L(i / Axes, j / Axes) : T(0);
      })),
      copy_as<Scalars<T, n>>(view<n, 1>([&](int i, int) { return each[i % Axes].d(i / Axes); }))};
}

template <class T, int Axes, int Order>
struct KinematicTransition : SameOnEachAxis<T, Axes, Order, Order, OneAxis::transition> {
  bool idle = false;
};

template <class T, int Axes, int Order>
bool is_idle(const KinematicTransition<T, Axes, Order>& F, const PerAxisNoise<T, Axes, Order>&) {
  return F.idle;
}

template <class T, int N, int Axes>
struct ProcessTerms<T, N, Axes, KinematicPattern<Axes>> {
  static constexpr Job job = Job::process;
  static constexpr bool linear = true;
  static constexpr int states = N;
  static constexpr int controls = Axes;
  static constexpr int order = N / Axes;
  using Scalar = T;
  using StoredPattern = AxesPattern<Axes, OneAxis::transition>;

  KinematicTransition<T, Axes, order> F;
  PerAxisNoise<T, Axes, order> Q;
  SameOnEachAxis<T, Axes, order, 1, OneAxis::full> B;
  Absent W;
  Status status = Status::no_model;

  Status verdict(bool = true) const { return status; }

  template <class, int, class... Args>
  const PerAxisNoise<T, Axes, order>& noise(const Args&...) const {
    return Q;
  }

  template <bool Searches>
  decltype(auto) jacobian() const {
    if constexpr (Searches && is_large<N> && !is_sparse<decltype(F)>) {
      static constexpr Sparsity<N, N> sparsity = sparsity_of_pattern<StoredPattern, N>();
      return Searched<const decltype(F)&, const Sparsity<N, N>&>{F, sparsity};
    } else {
      return (F);
    }
  }
};

template <int... Indices>
struct SelectionPattern {
  static constexpr Entry at(int i, int j) {
    constexpr int indices[] = {Indices...};
    return indices[i] == j ? Entry::one : Entry::zero;
  }
};

}  // namespace detail

/// Position and its first `Order - 1` derivatives along each axis, over a step of dt.
///
/// The control is optional: a known acceleration (a velocity, for ConstantPosition), on top of any
/// in the state. The model is valid by construction, so building one for each step is cheap.
template <class T, int Axes, int Order>
class KinematicProcess
    : public LinearProcess<T, Axes * Order, Axes, detail::KinematicPattern<Axes>> {
  static_assert(Axes >= 1 && Order >= 1, "kalman: a kinematic model needs an axis and a position");

 public:
  /// @cond INTERNAL
  template <class Step, class Level, std::enable_if_t<detail::is_numeric<Level>, int> = 0>
  KinematicProcess(const Step&, const Level&) {
    static_assert(
        detail::never<Level>,
        "kalman: say which noise this is: piecewise_noise(variance) or continuous_noise(density)");
  }
  /// @endcond

  /// A negative dt gives `invalid_argument`, and negative noise `not_a_covariance`.
  template <class Level>
  KinematicProcess(T dt, const WhiteNoise<Level>& noise) {
    detail::fused_here([&] { assign(dt, noise); });
  }

  /// The same with a duration, for a state and noise whose unit of time is the second.
  template <class Rep, class Period, class Level>
  KinematicProcess(std::chrono::duration<Rep, Period> dt, const WhiteNoise<Level>& noise)
      : KinematicProcess(detail::seconds_in<T>(dt), noise) {}

 private:
  template <class Level>
  void assign(T dt, const WhiteNoise<Level>& noise) {
    Vector<T, Axes> level;
    Status given = Status::ok;
    if constexpr (std::is_arithmetic_v<Level>) {
      level.setConstant(static_cast<T>(noise.level));
    } else {
      given = detail::convert<detail::Role::covariance>(noise.level, level);
    }

    // taylor[k] = dt^k / k!
    T taylor[std::size_t{Order + 1}] = {1};
    detail::repeat<Order>(
        [&](int k) { taylor[k + 1] = taylor[k] * dt * (1 / static_cast<T>(k + 1)); });

    auto& terms = this->terms_;
    static constexpr int input = detail::lesser(Order, 2);  // the derivative that the control gives
    detail::repeat<Order>([&](int i) {
      terms.B.one_axis(i) = i < input ? taylor[input - i] : T(0);
      detail::repeat<Order>([&](int j) {
        terms.F.one_axis(i, j) = j >= i ? taylor[j - i] : T(0);
        // State i is the noise integrated a + 1 times, and state j is it b + 1 times.
        const int a = Order - 1 - i;
        const int b = Order - 1 - j;
        const T unit = noise.continuous
                           ? taylor[a] * taylor[b] * dt * (1 / static_cast<T>(a + b + 1))
                           : taylor[a + 1] * taylor[b + 1];
        detail::repeat<Axes>(
            [&](int axis) { terms.Q.axes(axis, i * Order + j) = unit * level[axis]; });
      });
    });

    const T sum = detail::sum_of<Axes>([&](int axis) { return terms.Q.axes(axis, 0); });
    terms.F.idle = dt == 0;
    terms.status = detail::first_failure(
        given, detail::require(detail::is_finite(sum + dt), Status::not_finite),
        detail::require(dt >= 0, Status::invalid_argument),
        detail::require(level.minCoeff() >= 0, Status::not_a_covariance));
  }
};

/// Positions that wander; the noise is on the velocity.
template <class Scalar, int Axes>
using ConstantPosition = KinematicProcess<Scalar, Axes, 1>;

/// Positions, then velocities; the noise is on the acceleration.
template <class Scalar, int Axes>
using ConstantVelocity = KinematicProcess<Scalar, Axes, 2>;

/// Positions, velocities, then accelerations; the noise is on the jerk.
template <class Scalar, int Axes>
using ConstantAcceleration = KinematicProcess<Scalar, Axes, 3>;

/// A sensor that reads the states `Indices`, in that order.
template <class T, int States, int... Indices>
class StateSensor : public LinearSensor<T, States, int{sizeof...(Indices)},
                                        detail::SelectionPattern<Indices...>> {
  static_assert(sizeof...(Indices) > 0 && ((Indices >= 0 && Indices < States) && ...),
                "kalman: a StateSensor lists the states it reads, counted from 0");

 public:
  /// A sensor whose noise has covariance R.
  template <class Covariance, std::enable_if_t<detail::is_covariance<Covariance>, int> = 0>
  explicit StateSensor(const Covariance& R) : StateSensor::LinearSensor(detail::Unfilled()) {
    auto& terms = this->terms_;
    using Observation = decltype(terms.H);
    detail::fused_here([&] {
      terms.H = detail::pattern_blocks<typename Observation::Pattern, Observation>.values;
      detail::assign_noise(terms.R, R);
      terms.finish(Status::ok);
    });
  }
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
