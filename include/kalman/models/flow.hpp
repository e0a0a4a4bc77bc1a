// Where dx/dt = f(x) + white noise of density Qc takes a state. With A the Jacobian of f on the
// way,
//
//   dx/dt = f(x)     dF/dt = A F, from I     dQ/dt = A Q + Q A' + Qc, from 0.
//
// These are systems for runge_kutta.hpp. Each error is judged beside the size or the standard
// deviation of its own row, so no result depends on units.
#pragma once

#include <kalman/kernels/semidefinite.hpp>
#include <kalman/models/runge_kutta.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// A magnitude for each state, as it changes on the way.
template <class T, int N>
class Scale {
 public:
  explicit Scale(const Vector<T, N>& start) : now_(start), peak_(start), trial_(start) {}

  // Over a trial step that ends with these. A decay is followed down to the rounding of its peak.
  Vector<T, N> over_step(const Vector<T, N>& end) {
    trial_ = end;
    return now_.cwiseMax(end).cwiseMax(epsilon<T> * peak_);
  }

  void accept() {
    now_ = trial_;
    peak_ = peak_.cwiseMax(now_);
  }

  // What grows from zero as a high power of t has the same relative error in a first step of any
  // length. So it is let through a step so brief that all of it is negligible by the end.
  bool is_excused(int i, bool brief) const { return brief && peak_[i] == 0; }

 private:
  Vector<T, N> now_;
  Vector<T, N> peak_;
  Vector<T, N> trial_;
};

// The worst of error / allowed. Whatever is not finite is too large.
template <class T>
void note_error(T& worst, T error, T allowed) {
  const T ratio = magnitude(error) / (allowed + smallest<T>);
  worst = is_finite(ratio) && is_finite(allowed) ? greater(worst, ratio) : largest<T>;
}

template <class T, int N, class Y>
Vector<T, N> state_in(const Y& y) {
  Vector<T, N> x;
  repeat<N>([&](int i) { x.data()[i] = y(i, 0); });
  return x;
}

// What the error of x is judged by, besides its size.
template <class T, int N>
struct Resolution {
  Vector<T, N> deviations;
  Vector<T, N> rounding_of_rate;
};

// The error ratio of x. It is relative to the standard deviation, within reason: a state far from
// its origin needs more digits than its size suggests.
template <class T, int N, class Y>
T error_ratio_of_state(Scale<T, N>& scale, const Resolution<T, N>& resolution, const Y& next,
                       const Y& error, T h, bool brief) {
  const Vector<T, N> sizes = scale.over_step(state_in<T, N>(next).cwiseAbs());
  T worst = 0;
  for (int i = 0; i < N; ++i) {
    if (scale.is_excused(i, brief)) continue;
    const T unit = lesser(greater(resolution.deviations[i], sizes[i] / 1024), sizes[i]);
    const T rounding = epsilon<T> * sizes[i] + h * resolution.rounding_of_rate[i];
    note_error(worst, error(i, 0), step_tolerance<T> * unit + rounding);
  }
  return worst;
}

// x alone. `f(x)` returns dx/dt.
template <class T, int N, class Function>
class StateFlow {
 public:
  using Y = Block<T, N, 1>;

  StateFlow(const Function& f, const Vector<T, N>& x, const Resolution<T, N>& resolution)
      : f_(f), resolution_(resolution), sizes_(x.cwiseAbs()) {}

  Status rate(Y& out, const Y& y) const {
    out = to_block(f_(state_in<T, N>(y)));
    return Status::ok;
  }

  T error_ratio(const Y& next, const Y& error, T h, bool brief) {
    return error_ratio_of_state(sizes_, resolution_, next, error, h, brief);
  }

  void accept() { sizes_.accept(); }

 private:
  const Function& f_;
  const Resolution<T, N>& resolution_;
  Scale<T, N> sizes_;
};

// The discrete model of one step.
template <class T, int N>
struct Flowed {
  Vector<T, N> x;
  Block<T, N, N> F;
  Block<T, N, N> Q;
  Resolution<T, N> resolution;  // for the paths of states nearby
  Status status;
};

template <class T, int N>
Flowed<T, N> standing_still(const Vector<T, N>& x, Status status) {
  using Square = Block<T, N, N>;
  Flowed<T, N> out;
  out.x = x;
  Square::each([&](int i, int j) {
    out.F.set_pack(i, j, unit_pack<Square>(i, j));
    out.Q.set_pack(i, j, typename Square::Vec{});
  });
  out.resolution = {Vector<T, N>::Zero(), Vector<T, N>::Zero()};
  out.status = status;
  return out;
}

// The differential equation at one state. `Density` may be a reference.
template <class T, int N, class Density>
struct LocalModel {
  Vector<T, N> rate;
  Block<T, N, N> A;
  Density Qc;
  Status status;
};

// The standard deviations after F and Q, as if the states had started uncorrelated.
template <class T, int N, class Transition, class Covariance>
Vector<T, N> deviations_after(const Transition& F, const Covariance& Q,
                              const Vector<T, N>& at_start) {
  Vector<T, N> out;
  for (int i = 0; i < N; ++i) {
    T variance = magnitude(Q(i, i));
    for (int j = 0; j < N; ++j) variance += (F(i, j) * at_start[j]) * (F(i, j) * at_start[j]);
    out[i] = std::sqrt(variance);
  }
  return out;
}

// x, F and Q together. `model(x, deviations)` is the LocalModel at x, where the state has the
// standard deviations `deviations()`.
template <class T, int N, class Model>
class JointFlow {
  using Square = Block<T, N, N>;
  using Column = Block<T, N, 1>;
  static constexpr int first_of_F = 1;
  static constexpr int first_of_Q = 1 + N;

 public:
  // [x, F', Q], so that A stands on the right of each product.
  using Y = Block<T, N, 1 + 2 * N>;

  JointFlow(const Model& model, const Vector<T, N>& x, const Vector<T, N>& deviations)
      : model_(model),
        at_start_(deviations),
        resolution_{deviations, Vector<T, N>::Zero()},
        sizes_(x.cwiseAbs()),
        deviations_(deviations),
        noise_(Vector<T, N>::Zero()) {}

  // A column of F that will meet no variance is left at zero: nothing would keep it stable.
  Y start(const Vector<T, N>& x) const {
    Y y{};
    repeat<N>([&](int i) {
      y(i, 0) = x[i];
      y(i, first_of_F + i) = at_start_[i] > 0 ? 1 : 0;
    });
    return y;
  }

  Status rate(Y& out, const Y& y) {
    const Vector<T, N> x = state_in<T, N>(y);
    if (KALMAN_RARELY(!all_finite(x))) return Status::not_finite;
    const auto local = model_(x, [&] { return deviations_in(y); });
    A_ = local.A;
    const Square FA =
        product<Arithmetic<T>>(columns_of<first_of_F, N>(y), transposed(A_));  // (A F)'
    const Square QA =
        product<Arithmetic<T>>(columns_of<first_of_Q, N>(y), transposed(A_));  // (A Q)'
    const auto AQ = transpose_tiles<Square>(QA);
    Square::each([&](int i, int j) {
      out.set_pack(i, first_of_F + j, FA.pack(i, j));
      out.set_pack(i, first_of_Q + j, AQ.pack(i, j) + QA.pack(i, j) + load<Square>(local.Qc, i, j));
    });
    Column::down([&](int i) { out.set_pack(i, 0, load<Column>(view(local.rate), i, 0)); });
    return local.status;
  }

  T error_ratio(const Y& next, const Y& error, T h, bool brief) {
    const Vector<T, N> sd = deviations_.over_step(deviations_in(next));
    Vector<T, N> sd_of_noise;
    for (int i = 0; i < N; ++i) sd_of_noise[i] = std::sqrt(magnitude(next(i, first_of_Q + i)));
    // Q is judged beside itself, unless it is next to nothing beside P.
    const Vector<T, N> q = noise_.over_step(sd_of_noise) + sd / 1024;
    const Vector<T, N> allowed_in_F = step_tolerance<T> * sd + h * rounding_of_product(sd);
    const Vector<T, N> allowed_in_Q = step_tolerance<T> / 2 * q + h * rounding_of_product(q);

    resolution_ = {sd, rounding_of_product(state_in<T, N>(next).cwiseAbs())};
    T worst = error_ratio_of_state(sizes_, resolution_, next, error, h, brief);
    for (int i = 0; i < N; ++i) {
      if (deviations_.is_excused(i, brief)) continue;
      for (int j = 0; j < N; ++j) {
        note_error(worst, error(j, first_of_F + i) * at_start_[j],
                   allowed_in_F[i] + root_smallest<T>);
        if (j > i || deviations_.is_excused(j, brief)) continue;
        note_error(worst, error(j, first_of_Q + i),
                   allowed_in_Q[i] * q[j] + q[i] * allowed_in_Q[j]);
      }
    }
    return worst;
  }

  void accept() {
    sizes_.accept();
    deviations_.accept();
    noise_.accept();
  }

  Flowed<T, N> result(const Y& y, Status status) const {
    Flowed<T, N> out{state_in<T, N>(y), transpose_tiles<Square>(columns_of<first_of_F, N>(y)),
                     columns_of<first_of_Q, N>(y), resolution_, status};
    repeat<N>([&](int i) { out.Q(i, i) = magnitude(out.Q(i, i)); });  // where noises cancel
    out.resolution.deviations += at_start_ / 1024;
    return out;
  }

 private:
  Vector<T, N> deviations_in(const Y& y) const {
    return deviations_after([&](int i, int j) { return y(j, first_of_F + i); },
                            [&](int i, int j) { return y(j, first_of_Q + i); }, at_start_);
  }

  // The rounding error of A v, for a v of these sizes. At an equilibrium it is all of the rate.
  Vector<T, N> rounding_of_product(const Vector<T, N>& sizes) const {
    Vector<T, N> out = Vector<T, N>::Zero();
    for (int j = 0; j < N; ++j) {
      for (int i = 0; i < N; ++i) out[i] += magnitude(A_(i, j)) * (epsilon<T> * sizes[j]);
    }
    return out;
  }

  const Model& model_;
  Vector<T, N> at_start_;  // the standard deviations
  Square A_;               // at the latest stage
  Resolution<T, N> resolution_;
  Scale<T, N> sizes_;
  Scale<T, N> deviations_;
  Scale<T, N> noise_;
};

template <class T, int N, class Model>
Flowed<T, N> controlled_flow(const Model& model, const Vector<T, N>& x,
                             const Vector<T, N>& deviations, T dt, int most_steps) {
  JointFlow<T, N, Model> system(model, x, deviations);
  auto y = system.start(x);
  const Status status = integrate_controlled(system, y, dt, most_steps);
  Flowed<T, N> out = system.result(y, status);

  // The error can give a Q that is almost singular a negative direction, which would spoil its
  // factor. A diagonal that is raised by as much has none.
  bool faithful = true;
  if (status == Status::ok) semidefinite_factor<T>(out.Q, faithful);
  for (int i = 0; i < N && !faithful; ++i) out.Q(i, i) *= 1 + 32 * step_tolerance<T>;
  return out;
}

template <class T, int N, class Function>
Status controlled_path(const Function& f, Vector<T, N>& x, const Resolution<T, N>& resolution, T dt,
                       int most_steps) {
  StateFlow<T, N, Function> system(f, x, resolution);
  Block<T, N, 1> y = to_block(x);
  const Status status = integrate_controlled(system, y, dt, most_steps);
  x = state_in<T, N>(y);
  return status;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
