// Linear models. They go into every filter, the smoother and the bank.
//
//   kalman::LinearProcess<double, 4, 2> motion(F, Q, B);  // x' = F x + B u + noise of covariance Q
//   kalman::LinearSensor<double, 4, 2> gps(H, R);         // z = H x + noise of covariance R
//
// A model validates its matrices when it is built. If one is bad, `status()` says so, and so does
// every step that is given the model.
#pragma once

#include <kalman/core/update_result.hpp>
#include <kalman/models/angle.hpp>
#include <kalman/models/noise.hpp>
#include <kalman/models/pattern.hpp>

namespace kalman {
namespace detail {

struct LinearProcessTag {};
struct LinearSensorTag {};

template <class T>
inline constexpr bool is_linear_process = std::is_base_of_v<LinearProcessTag, T>;
template <class T>
inline constexpr bool is_linear_sensor = std::is_base_of_v<LinearSensorTag, T>;

// Kinematic models specialise this, to keep a few numbers in place of whole matrices.
template <class T, int N, int C, class Pattern>
struct ProcessParts {
  using Scalar = T;
  using StoredPattern = Pattern;
  Block<T, N, N, widest<T>, Pattern> F{};
  Block<T, N, N> Q{};
  Block<T, N, greater(C, 1)> B{};
  Status status = Status::no_model;
  static constexpr bool idle = false;  // whether the step is known to change nothing
};

template <class T, int N, int M, class Pattern>
struct SensorParts {
  using Scalar = T;
  Block<T, M, N, widest<T>, Pattern> H{};
  Block<T, M, M> R{};
  Status status = Status::no_model;
  bool wraps = false;
  Presence<M> angles{};
};

template <class Out, class Given>
Status take_block(const Given& given, Out& out) {
  Matrix<typename Out::Element, Out::rows, Out::cols> plain;
  const Status status = take_finite<Role::matrix>(given, plain);
  out = copy_as<Out>(view(plain));
  return first_failure(status,
                       require(matches<typename Out::Pattern>(out), Status::invalid_argument));
}

template <class Scalar, int States, class Model>
constexpr bool check_model() {
  static_assert(Model::states == States,
                "kalman: the model is for a different number of states than the filter");
  return check_scalar<Scalar, typename Model::Scalar>() && Model::states == States;
}

}  // namespace detail

/// x' = F x + B u + w, where w has covariance Q. Leave `Pattern` to `with_pattern`.
template <class T, int States, int Controls = 0, class Pattern = detail::Dense>
class LinearProcess : public detail::LinearProcessTag {
  static_assert(detail::check_limits<T, States, Controls>());
  using Parts = detail::ProcessParts<T, States, Controls, Pattern>;

 public:
  using Scalar = T;                          ///< float or double.
  static constexpr int states = States;      ///< The size of x.
  static constexpr int controls = Controls;  ///< The size of u.

  /// No model yet: its status is `no_model`.
  LinearProcess() = default;

  /// A process without controls.
  template <class Transition, class Covariance>
  LinearProcess(const Transition& F, const Covariance& Q) {
    static_assert(Controls == 0, "kalman: a process with controls is built from (F, Q, B)");
    assign(F, Q);
  }

  /// A process with controls.
  template <class Transition, class Covariance, class Control>
  LinearProcess(const Transition& F, const Covariance& Q, const Control& B) {
    static_assert(Controls > 0,
                  "kalman: B needs a process with controls: <Scalar, States, Controls>");
    assign(F, Q);
    parts_.status = detail::first_failure(parts_.status, detail::take_block(B, parts_.B));
  }

  /// The same process under another pattern, or without its controls.
  template <class OtherScalar, int OtherStates, int OtherControls, class OtherPattern>
  LinearProcess(const LinearProcess<OtherScalar, OtherStates, OtherControls, OtherPattern>& other) {
    static_assert(Controls == OtherControls || Controls == 0,
                  "kalman: the process has a different number of controls than the filter");
    if constexpr (detail::check_model<T, States, std::decay_t<decltype(other)>>()) {
      const auto& given = detail::Access::parts(other);
      parts_.status =
          detail::first_failure(given.status, detail::take_block(other.transition(), parts_.F));
      parts_.Q = detail::copy_as<decltype(parts_.Q)>(given.Q);
      if constexpr (Controls > 0) parts_.B = detail::copy_as<decltype(parts_.B)>(given.B);
    }
  }

  /// This process with noise of covariance W on its controls: Q gains B W B'.
  template <class Covariance>
  [[nodiscard]] auto with_control_noise(const Covariance& W) const {
    static_assert(Controls > 0, "kalman: control noise needs a process with controls");
    LinearProcess<T, States, Controls, typename Parts::StoredPattern> noisy(*this);
    auto& parts = detail::Access::parts(noisy);
    const auto sum = detail::add_through(detail::Noise<T, States>{parts.Q, parts.status}, parts.B,
                                         detail::make_noise<T, Controls>(W));
    parts.Q = sum.matrix;
    parts.status = sum.status;
    return noisy;
  }

  /// This process with F's zeros and ones known to the compiler, from text such as "1 x; 0 1". If F
  /// contradicts the text, the status is `invalid_argument`.
  template <const char* Text>
  [[nodiscard]] LinearProcess<T, States, Controls, detail::TextPattern<Text, States, States>>
  with_pattern() const {
    return *this;
  }

  /// The verdict on the matrices.
  Status status() const { return parts_.status; }

  /// F
  Matrix<T, States> transition() const { return detail::to_eigen<T>(parts_.F); }

  /// Q
  Matrix<T, States> noise() const { return detail::to_eigen<T>(parts_.Q); }

  /// B
  Matrix<T, States, Controls> control() const {
    return detail::to_eigen<T>(parts_.B).template leftCols<Controls>();
  }

 private:
  friend detail::Access;

  template <class Transition, class Covariance>
  void assign(const Transition& F, const Covariance& Q) {
    const auto noise = detail::make_noise<T, States>(Q);
    parts_.Q = noise.matrix;
    parts_.status = detail::first_failure(detail::take_block(F, parts_.F), noise.status);
  }

  Parts parts_;
};

/// z = H x + v, where v has covariance R. Leave `Pattern` to `with_pattern`.
template <class T, int States, int Measurements, class Pattern = detail::Dense>
class LinearSensor : public detail::LinearSensorTag {
  static_assert(detail::check_limits<T, States, Measurements>());

 public:
  using Scalar = T;                                  ///< float or double.
  static constexpr int states = States;              ///< The size of x.
  static constexpr int measurements = Measurements;  ///< The size of z.

  /// No model yet: its status is `no_model`.
  LinearSensor() = default;

  /// A sensor from its two matrices.
  template <class Observation, class Covariance>
  LinearSensor(const Observation& H, const Covariance& R) {
    const auto noise = detail::make_noise<T, Measurements>(R);
    parts_.R = noise.matrix;
    parts_.status = detail::first_failure(detail::take_block(H, parts_.H), noise.status);
  }

  /// The same sensor under another pattern.
  template <class OtherScalar, int OtherStates, int OtherMeasurements, class OtherPattern>
  LinearSensor(
      const LinearSensor<OtherScalar, OtherStates, OtherMeasurements, OtherPattern>& other) {
    static_assert(Measurements == OtherMeasurements,
                  "kalman: the sensor has a different number of components than the filter's "
                  "Measurements; pass it to update() instead");
    if constexpr (detail::check_model<T, States, std::decay_t<decltype(other)>>()) {
      const auto& given = detail::Access::parts(other);
      parts_.status =
          detail::first_failure(given.status, detail::take_block(other.observation(), parts_.H));
      parts_.R = given.R;
      parts_.wraps = given.wraps;
      parts_.angles = given.angles;
    }
  }

  /// This sensor with the given components of its reading as angles, whose residuals wrap.
  template <int... Indices>
  [[nodiscard]] LinearSensor with_angles() const {
    static_assert(((Indices >= 0 && Indices < Measurements) && ...),
                  "kalman: an angle's index is out of range");
    LinearSensor sensor = *this;
    sensor.parts_.wraps = true;
    ((sensor.parts_.angles[Indices] = true), ...);
    return sensor;
  }

  /// This sensor with H's zeros and ones known to the compiler, from text such as "1 0 x". If H
  /// contradicts the text, the status is `invalid_argument`.
  template <const char* Text>
  [[nodiscard]] LinearSensor<T, States, Measurements,
                             detail::TextPattern<Text, Measurements, States>>
  with_pattern() const {
    return *this;
  }

  /// The verdict on the matrices.
  Status status() const { return parts_.status; }

  /// H
  Matrix<T, Measurements, States> observation() const { return detail::to_eigen<T>(parts_.H); }

  /// R
  Matrix<T, Measurements> noise() const { return detail::to_eigen<T>(parts_.R); }

 private:
  friend detail::Access;
  detail::SensorParts<T, States, Measurements, Pattern> parts_;
};

namespace detail {

// F x + B u, for a state that is one filter's or a SIMD vector of the bank's.
template <class With, class Process, class State, class... Control>
KALMAN_INLINE auto advance(const Process& process, const State& x, const Control&... u) {
  if constexpr (sizeof...(u) == 0) {
    return product<With>(process.F, x);
  } else {
    return add_product<With>(product<With>(process.B, u...), process.F, x);
  }
}

template <class V>
KALMAN_COLD V wrap_lanes(V angles) {
  return make_lanes<V>([&](int i) { return wrap_angle(lane(angles, i)); });
}

// z - H x as a row, with angles wrapped.
template <class With, class Sensor, class Reading, class Predicted>
KALMAN_INLINE auto linear_residual(const Sensor& sensor, const Reading& z, const Predicted& Hx) {
  using T = typename With::Element;
  Scalars<T, 1, Predicted::rows> y;
  repeat<Predicted::rows>([&](int j) KALMAN_LAMBDA {
    y(0, j) = z(j) - Hx(j);
    if (KALMAN_RARELY(sensor.wraps) && sensor.angles[j]) {
      y(0, j) = wrap_lanes(y(0, j));
    }
  });
  return y;
}

// The control that a linear process is given, if any.
template <class Process, class... Given>
KALMAN_INLINE auto take_control(Status& status, const Given&... given) {
  static_assert(sizeof...(given) <= (Process::controls > 0 ? 1 : 0),
                "kalman: a linear process takes only its control, and none if its Controls is 0");
  Vector<typename Process::Scalar, greater(Process::controls, 1)> u;
  fill(u, 0);
  ((status = first_failure(status, take<Role::control>(given, u))), ...);
  return u;
}

}  // namespace detail
}  // namespace kalman
