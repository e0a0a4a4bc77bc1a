// The terms of linear models, and their two equations of the state: F x + B u, and z - H x.
#pragma once

#include <kalman/core/update_result.hpp>
#include <kalman/kernels/matches.hpp>
#include <kalman/kernels/narrow.hpp>
#include <kalman/models/model.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Reads a user's matrix into a block, with the verdict on it.
template <class Out, class Given>
Status convert_block(Out& out, const Given& given) {
  using Plain = Matrix<typename Out::Element, Out::rows, Out::cols>;
  if constexpr (std::is_same_v<Given, Plain>) {
    read_packs(out, given);
    return first_failure(require(is_finite_block(out), Status::not_finite),
                         require(matches<typename Out::Pattern>(out), Status::invalid_argument));
  } else {
    Plain plain;
    const Status status = convert<Role::matrix>(given, plain);
    return first_failure(status, convert_block(out, plain));
  }
}

// Kinematic models specialise this, to keep a few numbers in place of whole matrices.
template <class T, int N, int C, class Pattern>
struct ProcessTerms {
  static constexpr Job job = Job::process;
  static constexpr bool linear = true;
  static constexpr int states = N;
  static constexpr int controls = C;
  using Scalar = T;
  using StoredPattern = Pattern;
  using Transition = Block<T, N, N, widest<T>, Pattern>;

  // In narrow vectors a dense product is long enough sooner.
  static constexpr bool searched =
      is_large<N> || (Transition::packs >= 4 && N >= 8 && !is_sparse<Transition>);

  Transition F;
  Noise<T, N> Q;
  Block<T, N, greater(C, 1)> B;
  std::conditional_t<(C > 0), Scalars<T, greater(C, 1), greater(C, 1)>, Absent> W{};  // in Q too
  std::conditional_t<searched, Sparsity<N, N>, Absent> sparsity;
  Status status = Status::no_model;

  ProcessTerms() : F{}, B{}, sparsity{} {}
  explicit ProcessTerms(Unfilled) : Q(Unfilled()), B{} {}

  // Takes F, once Q is there.
  template <class Given>
  void set_transition(const Given& given) {
    status = first_failure(convert_block(F, given), Q.status);
    if constexpr (searched) search(sparsity, F);
  }

  Status verdict(bool = true) const { return status; }

  template <class, int, class... Args>
  const Noise<T, N>& noise(const Args&...) const {
    return Q;
  }

  template <bool Searches>
  decltype(auto) jacobian() const {
    if constexpr (Searches && searched) {
      return Searched<const Transition&, const Sparsity<N, N>&>{F, sparsity};
    } else {
      return (F);
    }
  }
};

template <class T, int N, int M, class Pattern>
struct SensorTerms {
  static constexpr Job job = Job::sensor;
  static constexpr bool linear = true;
  static constexpr int states = N;
  static constexpr int measurements = M;
  using Scalar = T;

  Block<T, M, N, widest<T>, Pattern> H;
  Noise<T, M> R;
  IndexSet<N> used{};  // H's columns, if the state is large
  Status status = Status::no_model;
  Status H_status = Status::no_model;
  bool wraps = false;
  bool infers_angles = true;  // whether a component may wrap that is not among `angles`
  Presence<M> angles{};

  SensorTerms() : H{} {}
  explicit SensorTerms(Unfilled) : R(Unfilled()) {}

  // Notes the verdict on H, once H and R are there.
  void finish(Status on_H) {
    H_status = on_H;
    status = first_failure(on_H, R.status);
    if constexpr (is_large<N>) used = used_columns(H);
  }

  Status verdict(bool with_noise = true) const { return with_noise ? status : H_status; }

  template <class, int, class X>
  const Noise<T, M>& noise(const X&) const {
    return R;
  }

  template <bool Searches>
  decltype(auto) jacobian() const {
    if constexpr (Searches && is_large<N>) {
      return narrowed<T>(H, used);
    } else {
      return (H);
    }
  }
};

// Whether the Q of linear terms may include noise on their controls.
template <class Terms>
constexpr bool may_have_control_noise() {
  if constexpr (Terms::job == Job::process) {
    return !is_absent<decltype(Terms::W)>;
  } else {
    return false;
  }
}

// Linear terms whose noise is a function of the state. Of their own Q, only B W B' is left.
template <class Terms, class Function>
struct WithStateNoise : Terms {
  Function noise_function;

  WithStateNoise(const Terms& terms, const Function& function)
      : Terms(terms), noise_function(function) {
    if constexpr (may_have_control_noise<Terms>()) {
      using T = typename Terms::Scalar;
      const Nothing<T, Terms::states> none;
      const auto given = make_noise(trusted(to_eigen<T>(terms.W)));
      assign_noise(this->Q, trusted(to_eigen<T>(symmetric(add_through(none, terms.B, given)))));
    }
  }

  template <class T, int Size, class X, class... Args>
  Noise<T, Size> noise(const X& x, const Args&...) const {
    Noise<T, Size> out = make_noise<T, Size>(noise_function(x));
    if constexpr (may_have_control_noise<Terms>()) {
      if (out.status == Status::ok && this->Q.trace > 0)
        assign_noise(out, trusted(to_eigen<T>(out) + to_eigen<T>(this->Q)));
    }
    return out;
  }
};

template <class Scalar, int States, class AnyModel>
constexpr bool check_model() {
  static_assert(AnyModel::states == States,
                "kalman: the model is for a different number of states than the filter");
  return check_scalar<Scalar, typename AnyModel::Scalar>() && AnyModel::states == States;
}

// F x + B u, for a state that is one filter's or a SIMD vector of the bank's.
template <class With, class Transition, class Gain, class State, class... Control>
KALMAN_INLINE auto advance(const Transition& F, [[maybe_unused]] const Gain& B, const State& x,
                           const Control&... u) {
  if constexpr (sizeof...(u) == 0) {
    return product<With>(F, x);
  } else {
    return add_product<With>(product<With>(B, u...), F, x);
  }
}

template <class V>
KALMAN_NOINLINE V wrap_lanes(V angles) {
  return make_lanes<V>([&](int i) { return wrap_angle(lane(angles, i)); });
}

template <class Row, int M>
KALMAN_NOINLINE Row wrap_named(Row y, const Presence<M>& angles) {
  for (int j = 0; j < M; ++j) y(0, j) = angles[j] ? wrap_lanes(y(0, j)) : y(0, j);
  return y;
}

// z - H x, as a row.
template <class With, class Reading, class Predicted>
KALMAN_INLINE auto linear_residual(const Reading& z, const Predicted& Hx) {
  Scalars<typename With::Element, 1, Predicted::rows> y;
  repeat<Predicted::rows>([&](int j) { y(0, j) = z(j) - Hx(j); });
  return y;
}

// Wraps the components that a linear sensor names as angles.
template <class Row, class Sensor>
KALMAN_INLINE void wrap_named_angles(Row& y, const Sensor& sensor) {
  if (KALMAN_RARELY(sensor.wraps)) {
    const auto wrapped = wrap_named(spilled(y), sensor.angles);
    repeat<Row::cols>([&](int j) { y(0, j) = wrapped(0, j); });
  }
}

// The control that a linear process is given, if any.
template <class Process, class... Given>
auto convert_control([[maybe_unused]] Status& status, const Given&... given) {
  static_assert(sizeof...(given) <= (Process::controls > 0 ? 1 : 0),
                "kalman: a linear process takes only its control, and none if its Controls is 0");
  Vector<typename Process::Scalar, greater(Process::controls, 1)> u;
  fill(u, 0);
  ((status = first_failure(status, convert<Role::control>(given, u))), ...);
  return u;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
