// The exact discrete form of a continuous model, dx/dt = A x + B u + white noise of density Qc.
//
//   kalman::LinearProcess<double, 2, 1> process = kalman::discretise(A, Qc, B, dt);
//
// The control is held through the step. Stiff systems are fine, unless a fast rate times dt is so
// large that its rounding reaches the sixth digit of a slow mode: that is `not_finite`.
#pragma once

#include <kalman/models/design_matrix.hpp>
#include <kalman/models/linear.hpp>
#include <kalman/models/seconds.hpp>

#include <kalman/core/hide_macros.hpp>

#include <unsupported/Eigen/MatrixFunctions>

namespace KALMAN_NAMESPACE {
namespace detail {

template <class Square>
struct Discrete {
  Square F;
  Square Q;
  Square integral;   // of exp(A t) over the step
  double reach = 0;  // the largest that the integral's diagonal was on the way
  int doublings = 0;
};

// Van Loan's exponentials hold exp(-A dt), which overflows for a stiff A. So they are taken over a
// step short enough to be tame, and that step is then doubled.
template <class Square>
Discrete<Square> discretise(const Square& A, const Square& Qc, double dt) {
  const Eigen::Index n = A.rows();
  int doublings = 0;
  std::frexp(A.cwiseAbs().sum() * dt, &doublings);
  doublings = greater(doublings, 0);
  const double h = std::ldexp(dt, -doublings);

  // The upper right block of exp([corner, coupling; 0, A' h]).
  const auto coupled = [&](const Square& corner, const Square& coupling) -> Square {
    Square block = Square::Zero(2 * n, 2 * n);
    block << corner, coupling, Square::Zero(n, n), A.transpose() * h;
    return Square(block.exp()).topRightCorner(n, n);
  };
  const Square I = Square::Identity(n, n);
  const double size = greater(Qc.cwiseAbs().maxCoeff(), smallest<double>);
  Discrete<Square> out;
  out.integral = coupled(Square::Zero(n, n), I).transpose() * h;
  Square change = A * out.integral;  // F - I
  out.F = I + change;
  out.Q = out.F * coupled(-A * h, Qc / size) * (size * h);

  out.doublings = doublings;
  for (int k = 0; k < doublings; ++k) {
    for (Eigen::Index i = 0; i < n; ++i)
      out.reach = greater(out.reach, magnitude(out.integral(i, i)));
    out.Q += Square(out.F * out.Q) * Square(out.F.transpose());
    out.integral += out.F * out.integral;
    out.F = out.F * out.F;
    // A slow mode's diagonal is 1 plus a little, and squaring would round that little away.
    const Square next = 2 * change + change * change;
    change = out.F - I;
    for (Eigen::Index i = 0; i < n; ++i) {
      if (magnitude(next(i, i)) < 0.5) out.F.coeffRef(i, i) = 1 + (change(i, i) = next(i, i));
    }
  }
  out.Q = (out.Q + Square(out.Q.transpose())) / 2;
  // Where noises cancel, rounding can leave a variance just below zero.
  for (Eigen::Index i = 0; i < n; ++i) out.Q(i, i) = magnitude(out.Q(i, i));
  return out;
}

// Each doubling can double the rounding. After many, the step is made again with the last digits of
// A moved, by some ten times that rounding. Diagonals are compared, since they have no units.
template <class Square>
bool is_accurate(const Discrete<Square>& step, const Square& A, double dt) {
  if (step.doublings < 20) return true;
  const Eigen::Index n = A.rows();
  double size = 1;
  for (Eigen::Index i = 0; i < A.size(); ++i) {
    const double mirrored = magnitude(step.F(i / n, i % n));
    size = greater(size, std::sqrt(magnitude(step.F(i))) * std::sqrt(mirrored));
  }
  Jitter draw;
  for (int copy = 0; copy < 3; ++copy) {
    Square moved = A;
    for (Eigen::Index i = 0; i < A.size(); ++i) moved(i) *= 1 + 8 * epsilon<double> * draw();
    const Discrete<Square> other = discretise<Square>(moved, Square::Zero(n, n), dt);
    for (Eigen::Index i = 0; i < n; ++i) {
      const double reach = greater(step.reach, magnitude(step.integral(i, i)));
      const double miss = magnitude(other.F(i, i) - step.F(i, i)) / size +
                          magnitude(other.integral(i, i) - step.integral(i, i)) / reach;
      if (!is_finite(miss) || miss > 1e-5) return false;
    }
  }
  return true;
}

// A process that answers every step with this status.
template <class Process>
struct Refused : Process {
  explicit Refused(Status status) { this->terms_.status = status; }
};

template <int Controls, class Dynamics, class Density, class Input>
auto discretise_model(const Dynamics& A, const Density& Qc, const Input& B, double dt) {
  using T = typename ShapeOf<Dynamics>::Scalar;
  static constexpr int n = ShapeOf<Dynamics>::rows;
  static_assert(n != Eigen::Dynamic && Controls != Eigen::Dynamic,
                "kalman: A and B must have fixed sizes");
  using Square = std::enable_if_t<(n > 0), DesignMatrix>;
  using Process = LinearProcess<T, n, Controls>;

  // The continuous matrices are valid under the same rules as the discrete ones.
  const LinearProcess<T, n, greater(Controls, 1)> given(A, Qc, B);
  const auto dynamics = converted<Square>(given.transition());
  const Status status = first_failure(
      given.status(), require(is_finite(dt * dynamics.cwiseAbs().sum()), Status::not_finite),
      require(dt >= 0, Status::invalid_argument));
  if (status != Status::ok) {
    return Process(Refused<Process>(status));
  }
  const auto step = discretise(dynamics, converted<Square>(given.noise()), dt);
  if (!is_accurate(step, dynamics, dt)) return Process(Refused<Process>(Status::not_finite));
  const Square control = step.integral * converted<Square>(given.control());
  return Process(decltype(given)(converted<Matrix<T, n>>(step.F),
                                 trusted(converted<Matrix<T, n>>(step.Q)),
                                 converted<decltype(given.control())>(control)));
}

}  // namespace detail

/// The LinearProcess for a step of dt >= 0 of dx/dt = A x + B u + noise of spectral density Qc.
template <class Dynamics, class Density, class Input>
auto discretise(const Dynamics& A, const Density& Qc, const Input& B, double dt) {
  return detail::discretise_model<detail::ShapeOf<Input>::cols>(A, Qc, B, dt);
}

/// The same without controls.
template <class Dynamics, class Density>
auto discretise(const Dynamics& A, const Density& Qc, double dt) {
  using In = detail::ShapeOf<Dynamics>;
  return detail::discretise_model<0>(A, Qc, Vector<typename In::Scalar, In::rows>::Zero(), dt);
}

/// With a duration, for matrices whose unit of time is the second.
template <class Dynamics, class Density, class Input, class Rep, class Period>
auto discretise(const Dynamics& A, const Density& Qc, const Input& B,
                std::chrono::duration<Rep, Period> dt) {
  return discretise(A, Qc, B, detail::seconds_in<double>(dt));
}

/// The same without controls.
template <class Dynamics, class Density, class Rep, class Period>
auto discretise(const Dynamics& A, const Density& Qc, std::chrono::duration<Rep, Period> dt) {
  return discretise(A, Qc, detail::seconds_in<double>(dt));
}

}  // namespace KALMAN_NAMESPACE

#include <kalman/core/restore_macros.hpp>
