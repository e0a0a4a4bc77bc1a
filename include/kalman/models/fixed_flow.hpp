// The equations of flow.hpp in equal steps, with an error of order 4 that nothing checks.
//
// x goes forward by the classical Runge-Kutta method. The same method then takes Psi(s), the
// transition from the time s to the end, back from I along dPsi/ds = -Psi A. That gives
//
//   F = Psi(0)     Q = the integral of Psi(s) Qc Psi(s)'.
//
// The integral is by Simpson's rule, a sum of covariances, so Q is one however long the steps. And
// only one matrix is integrated, whose equation needs A at two new places a step in place of four.
#pragma once

#include <kalman/kernels/validated_noise.hpp>
#include <kalman/models/flow.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// How many steps of at most `longest` cover dt, or 0 if that is too many.
template <class T>
int count_steps(T dt, T longest, int most_steps) {
  // A quotient that is whole but for rounding gets no further step.
  const T count = greater(std::ceil(dt / longest * (1 - 4 * epsilon<T>)), T(1));
  const bool fits = is_finite(count) && count < T(0x1p31) && static_cast<int>(count) <= most_steps;
  return fits ? static_cast<int>(count) : 0;
}

// The vector of entry(i), number by number: f's rates are, and a wide load of them would stall.
template <class T, int N, class Entry>
Vector<T, N> vector_of(const Entry& entry) {
  Vector<T, N> out;
  repeat<N>([&](int i) { out.data()[i] = unpaired(entry(i)); });
  return out;
}

// x after a time h, where k1 = f(x).
template <class T, int N, class Function>
Vector<T, N> runge_kutta_step(const Function& f, const Vector<T, N>& x, const Vector<T, N>& k1,
                              T h) {
  const auto rate = [&](T step, const Vector<T, N>& k) {
    return f(vector_of<T, N>([&](int i) { return x[i] + step * k[i]; }));
  };
  const Vector<T, N> k2 = rate(h / 2, k1);
  const Vector<T, N> k3 = rate(h / 2, k2);
  const Vector<T, N> k4 = rate(h, k3);
  return vector_of<T, N>(
      [&](int i) { return x[i] + h / 6 * (k1[i] + 2 * (k2[i] + k3[i]) + k4[i]); });
}

template <class T, int N, class Function>
Status fixed_path(const Function& f, Vector<T, N>& x, T dt, int steps) {
  const T h = dt / static_cast<T>(steps);
  for (int step = 0; step < steps; ++step) x = runge_kutta_step(f, x, f(x), h);
  return require(all_finite(x), Status::not_finite);
}

// The square whose packs are pack(i, j).
template <class Square, class Packs>
Square square_of(const Packs& pack) {
  Square out;
  Square::each([&](int i, int j) { out.set_pack(i, j, pack(i, j)); });
  return out;
}

// sum += weight Psi Qc Psi', in the lower triangle. Many states have no noise of their own.
template <class Square, class Density, class T>
void add_noise_through(Square& sum, const Square& Psi, const Density& Qc, T weight) {
  const Square PsiQc = times_noise<Arithmetic<T>>(Psi, Qc);
  Block<T, Square::rows, 1> column;
  repeat<Square::cols, !is_large<Square::cols>>([&](int k) {
    if (Qc(k, k) == 0) return;
    column.down([&](int i) { column.set_pack(i, 0, PsiQc.pack(i, k) * weight); });
    Square::each_lower(
        [&](int i, int j) { sum.set_pack(i, j, sum.pack(i, j) + column.pack(i, 0) * Psi(j, k)); });
  });
}

// Takes Psi one step back, given A at the step's end, middle and start. Returns it in the middle.
template <class Square, class T>
Square step_back(Square& Psi, const Square& A_end, const Square& A_middle, const Square& A_start,
                 T h) {
  const auto rate = [&](T step, const Square& K, const Square& A) {
    return product<Arithmetic<T>>(
        square_of<Square>([&](int i, int j) { return Psi.pack(i, j) + K.pack(i, j) * step; }), A);
  };
  const Square K1 = product<Arithmetic<T>>(Psi, A_end);
  const Square K2 = rate(h / 2, K1, A_middle);
  const Square K3 = rate(h / 2, K2, A_middle);
  const Square K4 = rate(h, K3, A_start);
  Square middle;
  Square::each([&](int i, int j) {
    // The weights halfway are those that are exact for a cubic.
    const auto inner = K2.pack(i, j) + K3.pack(i, j);
    const auto half = K1.pack(i, j) * T(5) + inner * T(4) - K4.pack(i, j);
    middle.set_pack(i, j, Psi.pack(i, j) + half * (h / 24));
    Psi.set_pack(i, j, Psi.pack(i, j) + (K1.pack(i, j) + inner * T(2) + K4.pack(i, j)) * (h / 6));
  });
  return middle;
}

// The most steps whose states are kept for the way back.
inline constexpr int steps_per_stretch = 8;

// Over one such stretch. `model(x)` is the LocalModel at x.
template <class T, int N, class Function, class Model>
Flowed<T, N> stretch_flow(const Function& f, const Model& model, const Vector<T, N>& start, T h,
                          int steps) {
  using Square = Block<T, N, N>;
  Vector<T, N> x[steps_per_stretch + 1];
  Vector<T, N> rate[steps_per_stretch];
  x[0] = start;
  for (int k = 0; k < steps; ++k) {
    const Vector<T, N> k1 = f(x[k]);
    overwrite(rate[k], k1);
    overwrite(x[k + 1], runge_kutta_step(f, x[k], k1, h));
  }
  Flowed<T, N> out =
      standing_still(x[steps], require(is_finite(sum_entries(x[steps])), Status::not_finite));
  if (KALMAN_RARELY(out.status != Status::ok)) return out;

  Square& Psi = out.F;
  const auto last = model(x[steps]);
  out.status = last.status;
  Square::each([&](int i, int j) { out.Q.set_pack(i, j, load<Square>(last.Qc, i, j) * (h / 6)); });
  auto A_end = copy_as<Square>(last.A);
  Vector<T, N> rate_at_end = last.rate;
  for (int k = steps - 1; k >= 0; --k) {
    // On the cubic through the step's ends.
    const Vector<T, N> halfway = (x[k] + x[k + 1]) / 2 + h / 8 * (rate[k] - rate_at_end);
    if (KALMAN_RARELY(!is_finite(sum_entries(halfway))))
      return standing_still(start, Status::not_finite);
    const auto middle = model(halfway);
    const auto first = model(x[k]);
    out.status = first_failure(out.status, middle.status, first.status);
    add_noise_through(out.Q, step_back(Psi, A_end, middle.A, first.A, h), middle.Qc, 2 * h / 3);
    add_noise_through(out.Q, Psi, first.Qc, k > 0 ? h / 3 : h / 6);
    Square::each([&](int i, int j) { A_end.set_pack(i, j, first.A.pack(i, j)); });
    rate_at_end = rate[k];
  }
  return out;
}

// `f` and `model` are those of StateFlow and JointFlow. Only the lower triangle of Q is made.
template <class T, int N, class Function, class Model>
Flowed<T, N> fixed_flow(const Function& f, const Model& model, const Vector<T, N>& x,
                        const Vector<T, N>& deviations, T dt, int steps) {
  using With = Arithmetic<T>;
  const T h = dt / static_cast<T>(steps);
  Vector<T, N> spread = deviations;
  const auto model_at = [&](const Vector<T, N>& at) { return model(at, [&] { return spread; }); };
  const auto stretch = [&](const Vector<T, N>& from, int left) {
    return fused(
        [&] { return stretch_flow(f, model_at, from, h, lesser(left, steps_per_stretch)); });
  };
  Flowed<T, N> out = stretch(x, steps);
  while ((steps -= steps_per_stretch) > 0 && out.status == Status::ok) {
    spread = deviations_after(out.F, out.Q, deviations);
    const Flowed<T, N> next = stretch(out.x, steps);
    out.x = next.x;
    out.F = product<With>(next.F, out.F);
    out.Q = add_product<With, Part::lower>(next.Q, product<With>(next.F, symmetric(out.Q)),
                                           transposed(next.F));
    out.status = next.status;
  }
  out.status = first_failure(
      out.status, require(is_finite_block(out.F) && is_finite_lower(out.Q), Status::not_finite));
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
