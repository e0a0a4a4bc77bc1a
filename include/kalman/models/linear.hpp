// Linear models. They go into every filter, the smoother and the bank.
//
//   kalman::LinearProcess<double, 4, 2> motion(F, Q, B);  // x' = F x + B u + noise of covariance Q
//   kalman::LinearSensor<double, 4, 2> gps(H, R);         // z = H x + noise of covariance R
//
// A model validates its matrices when it is built, and finds their zeros. If one is bad, `status()`
// says so, and so does every step that is given the model.
#pragma once

#include <kalman/models/linear_terms.hpp>
#include <kalman/models/pattern_text.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE {
namespace detail {

// What `with_noise` makes of a linear model. That model's other calls may follow.
template <class Linear, class Function>
class LinearWithNoise : public Model<WithStateNoise<TermsOf<Linear>, Function>> {
 public:
  LinearWithNoise(const Linear& linear, const Function& noise)
      : LinearWithNoise::Model({}, terms_of(linear), noise) {}

  template <int... Indices>
  [[nodiscard]] auto with_angles() const {
    return linear().template with_angles<Indices...>().with_noise(this->terms_.noise_function);
  }
  template <const char* Text>
  [[nodiscard]] auto with_pattern() const {
    return linear().template with_pattern<Text>().with_noise(this->terms_.noise_function);
  }
  template <class Covariance>
  [[nodiscard]] auto with_control_noise(const Covariance& W) const {
    return linear().with_control_noise(W).with_noise(this->terms_.noise_function);
  }
  template <class Other>
  [[nodiscard]] auto with_noise(Other noise) const {
    return linear().with_noise(noise);
  }

 private:
  struct Rebuilt : Linear {
    explicit Rebuilt(const TermsOf<Linear>& terms) { this->terms_ = terms; }
  };
  Linear linear() const { return Rebuilt(this->terms_); }
};

// The terms of a linear model, or harmless ones after the message that its sizes are wrong.
template <template <class, int, int, class> class Terms, class T, int N, int M, class Pattern>
using CheckedTerms = std::conditional_t<check_limits<T, N, M>(), Terms<T, N, M, Pattern>,
                                        Terms<double, 1, 1, Dense>>;

}  // namespace detail

/// x' = F x + B u + w, where w has covariance Q. Leave `Pattern` to `with_pattern`.
///
/// Like every model it has `status()`, the verdict on the matrices that it was built from, and
/// `on(entries)`, which makes it a model of those entries of a larger vector state.
template <class T, int States, int Controls = 0, class Pattern = detail::Dense>
class LinearProcess
    : public detail::Model<
          detail::CheckedTerms<detail::ProcessTerms, T, States, Controls, Pattern>> {
  using Terms = detail::CheckedTerms<detail::ProcessTerms, T, States, Controls, Pattern>;
  using Base = detail::Model<Terms>;

 public:
  using Scalar = T;                          ///< float or double.
  static constexpr int states = States;      ///< The size of x.
  static constexpr int controls = Controls;  ///< The size of u.

  /// No model yet: its status is `no_model`.
  LinearProcess() = default;

  /// A process without controls.
  template <class Transition, class Covariance>
  LinearProcess(const Transition& F, const Covariance& Q) : Base({}, detail::Unfilled()) {
    static_assert(Controls == 0, "kalman: a process with controls is built from (F, Q, B)");
    assign(F, Q);
  }

  /// A process with controls.
  template <class Transition, class Covariance, class Control>
  LinearProcess(const Transition& F, const Covariance& Q, const Control& B)
      : Base({}, detail::Unfilled()) {
    static_assert(Controls > 0,
                  "kalman: B needs a process with controls: <Scalar, States, Controls>");
    assign(F, Q);
    terms_.status = detail::first_failure(terms_.status, detail::convert_block(terms_.B, B));
  }

  /// The same process under another pattern, or without its controls.
  template <class OtherScalar, int OtherStates, int OtherControls, class OtherPattern>
  LinearProcess(const LinearProcess<OtherScalar, OtherStates, OtherControls, OtherPattern>& other) {
    static_assert(Controls == OtherControls || Controls == 0,
                  "kalman: the process has a different number of controls than the filter");
    if constexpr (detail::check_model<T, States, std::decay_t<decltype(other)>>()) {
      const auto& given = terms_of(other);
      if constexpr (detail::is_validated<decltype(given.Q)>) {
        terms_.Q = given.Q;
      } else {
        detail::assign_noise(terms_.Q, other.noise());
      }
      terms_.set_transition(other.transition());
      terms_.status = detail::first_failure(given.status, terms_.status);
      if constexpr (Controls > 0) terms_.B = detail::copy_as<decltype(terms_.B)>(given.B);
      if constexpr (std::is_same_v<decltype(terms_.W), decltype(given.W)>) terms_.W = given.W;
    }
  }

  /// This process with noise of covariance W on its controls: Q gains B W B'.
  template <class Covariance>
  [[nodiscard]] auto with_control_noise(const Covariance& W) const {
    static_assert(Controls > 0, "kalman: control noise needs a process with controls");
    LinearProcess<T, States, Controls, typename Terms::StoredPattern> noisy(*this);
    auto& terms = noisy.terms_;
    const auto added = detail::make_noise<T, Controls>(W);
    const auto sum = detail::add_through(terms.Q, terms.B, added);
    terms.W.each([&](int i, int j) { terms.W(i, j) += added(i, j); });
    // A sum of covariances is one, whatever the search for its factor makes of the rounding.
    terms.Q.validate(detail::to_eigen<T>(detail::symmetric(sum)), true);
    terms.status = terms.Q.status = detail::first_failure(terms.status, sum.status);
    return noisy;
  }

  /// This process with `Q(x)` in place of its Q, evaluated and validated at each step. Noise on its
  /// controls stays.
  template <class Function>
  [[nodiscard]] auto with_noise(Function Q) const {
    return detail::LinearWithNoise<LinearProcess, Function>(*this, Q);
  }

  /// This process with F's zeros and ones known to the compiler, from text such as "1 x; 0 1". If F
  /// contradicts the text, the status is `invalid_argument`.
  template <const char* Text>
  [[nodiscard]] LinearProcess<T, States, Controls, detail::TextPattern<Text, States, States>>
  with_pattern() const {
    return *this;
  }

  /// F
  Matrix<T, States> transition() const { return detail::to_eigen<T>(terms_.F); }

  /// Q
  Matrix<T, States> noise() const { return detail::to_eigen<T>(terms_.Q); }

  /// B
  Matrix<T, States, Controls> control() const {
    return detail::to_eigen<T>(terms_.B).template leftCols<Controls>();
  }

 protected:
  /// @cond INTERNAL
  using Base::terms_;
  /// @endcond

 private:
  template <class, int, int, class>
  friend class LinearProcess;

  template <class Transition, class Covariance>
  void assign(const Transition& F, const Covariance& Q) {
    detail::fused([&] {
      detail::assign_noise(terms_.Q, Q);
      terms_.set_transition(F);
    });
  }
};

/// z = H x + v, where v has covariance R. Leave `Pattern` to `with_pattern`.
/// It has `status()` and `on(entries)`, as a LinearProcess does.
template <class T, int States, int Measurements, class Pattern = detail::Dense>
class LinearSensor
    : public detail::Model<
          detail::CheckedTerms<detail::SensorTerms, T, States, Measurements, Pattern>> {
  using Terms = detail::CheckedTerms<detail::SensorTerms, T, States, Measurements, Pattern>;
  using Base = detail::Model<Terms>;

 public:
  using Scalar = T;                                  ///< float or double.
  static constexpr int states = States;              ///< The size of x.
  static constexpr int measurements = Measurements;  ///< The size of z.

  /// No model yet: its status is `no_model`.
  LinearSensor() = default;

  /// A sensor from its two matrices.
  template <class Observation, class Covariance>
  LinearSensor(const Observation& H, const Covariance& R) : Base({}, detail::Unfilled()) {
    detail::fused([&] {
      detail::assign_noise(terms_.R, R);
      terms_.finish(detail::convert_block(terms_.H, H));
    });
  }

  /// The same sensor under another pattern.
  template <class OtherScalar, int OtherStates, int OtherMeasurements, class OtherPattern>
  LinearSensor(
      const LinearSensor<OtherScalar, OtherStates, OtherMeasurements, OtherPattern>& other) {
    static_assert(Measurements == OtherMeasurements,
                  "kalman: the sensor has a different number of components than the filter's "
                  "Measurements; pass it to update() instead");
    if constexpr (detail::check_model<T, States, std::decay_t<decltype(other)>>()) {
      const auto& given = terms_of(other);
      terms_.R = given.R;
      terms_.wraps = given.wraps;
      terms_.infers_angles = given.infers_angles;
      terms_.angles = given.angles;
      terms_.finish(detail::first_failure(given.H_status,
                                          detail::convert_block(terms_.H, other.observation())));
    }
  }

  /// This sensor with the given components of its reading as angles, whose residuals wrap.
  /// With none given, no component wraps, not even one that reads an angle of the state.
  template <int... Indices>
  [[nodiscard]] LinearSensor with_angles() const {
    static_assert(((Indices >= 0 && Indices < Measurements) && ...),
                  "kalman: an angle's index is out of range");
    LinearSensor sensor = *this;
    sensor.terms_.wraps = sizeof...(Indices) > 0;
    if constexpr (sizeof...(Indices) == 0) {
      sensor.terms_.angles = {};
      sensor.terms_.infers_angles = false;
    }
    ((sensor.terms_.angles[Indices] = true), ...);
    return sensor;
  }

  /// This sensor with `R(x)` in place of its R, evaluated and validated at each step.
  template <class Function>
  [[nodiscard]] auto with_noise(Function R) const {
    return detail::LinearWithNoise<LinearSensor, Function>(*this, R);
  }

  /// This sensor with H's zeros and ones known to the compiler, from text such as "1 0 x". If H
  /// contradicts the text, the status is `invalid_argument`.
  template <const char* Text>
  [[nodiscard]] LinearSensor<T, States, Measurements,
                             detail::TextPattern<Text, Measurements, States>>
  with_pattern() const {
    return *this;
  }

  /// H
  Matrix<T, Measurements, States> observation() const { return detail::to_eigen<T>(terms_.H); }

  /// R
  Matrix<T, Measurements> noise() const { return detail::to_eigen<T>(terms_.R); }

 protected:
  /// @cond INTERNAL
  using Base::terms_;
  explicit LinearSensor(detail::Unfilled) : Base({}, detail::Unfilled()) {}
  /// @endcond
};

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
