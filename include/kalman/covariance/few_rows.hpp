// P = F P F' + Q where F moves only some of the states. The change is worked out beside P and
// checked, and only then written over the rows and columns that it concerns.
#pragma once

#include <kalman/covariance/equations.hpp>
#include <kalman/kernels/embedded.hpp>
#include <kalman/kernels/sparse.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

template <class Transition, class = void>
inline constexpr bool has_few_rows = false;
template <class Transition>
inline constexpr bool has_few_rows<Transition, std::void_t<decltype(Transition::sparsity)>> = true;
template <class T, int N, class Small>
inline constexpr bool has_few_rows<Embedded<T, N, Small, 1>> = true;

// The noise of a linearisation whose Jacobian holds G as well as F: Q + G W G'. Either may be a
// reference.
template <class Additive, class OfControl>
struct WithControlNoise {
  Additive Q;
  OfControl W;
};

// For an F whose zeros were found. `Control` is a Through, or Absent.
template <class T, int N, class Additive, class Control>
class FoundRows {
 public:
  template <class Transition, class... OfControl>
  FoundRows(const Block<T, N, N>& P, const Transition& F, const Additive& Q, const OfControl&... W)
      : Q_(Q) {
    if constexpr (!is_absent<Control>) control_jacobian(control_.G, control_.rows, F);
    if (F.sparsity.crowded()) {
      fused([&] {
        propagate<Arithmetic<T>>(product_.whole(), P, dense(F), Nothing<T, N>());
        product_.changed_whole();
      });
    } else {
      product_.compute(P, F);
    }
    (control_.weigh(W), ...);
  }

  bool replace(Block<T, N, N>& P, T state_sum) const {
    // Noise that is below the rounding of the largest number cannot make P overflow.
    auto added = spread<typename Block<T, N, N>::Vec>(trace(Q_));
    if constexpr (!is_absent<Control>) added += control_.variances;
    if (KALMAN_RARELY(!all_lanes_finite(product_.checksum() + state_sum))) return false;
    if (KALMAN_RARELY(!all_lanes_finite(added * (4 / epsilon<T>))) && overflows(P)) return false;

    write_into(P);
    T least = 0;
    product_.changed().each([&](int i) { least = lesser(least, P(i, i)); });
    if (KALMAN_RARELY(least < 0)) mend_negative_variances(P);
    return true;
  }

 private:
  KALMAN_NOINLINE void write_into(Block<T, N, N>& P) const {
    product_.write_into(P);
    add_to(P, Q_);
    if constexpr (!is_absent<Control>) add_to(P, control_);
  }

  KALMAN_COLD bool overflows(Block<T, N, N> P) const {
    write_into(P);
    return !is_finite(2 * trace(P));
  }

  ChangedRows<T, N> product_;
  Control control_;
  const Additive& Q_;
};

template <class T, int N, class Transition, class Additive>
auto few_rows(const Block<T, N, N>& P, const Transition& F, const Additive& Q) {
  return FoundRows<T, N, Additive, Absent>(P, F, Q);
}

template <class T, int N, class Transition, class Additive, class OfControl>
auto few_rows(const Block<T, N, N>& P, const Transition& F,
              const WithControlNoise<Additive, OfControl>& noise) {
  using Control = Through<T, N, Transition::controls>;
  return FoundRows<T, N, std::decay_t<Additive>, Control>(P, F, noise.Q, noise.W);
}

// For a model that names its K entries, e.
template <class T, int N, int K>
class NamedRows {
  using With = Arithmetic<T>;
  using Small = Arithmetic<T, (K <= 4 ? 1 : widest<T>)>;

 public:
  template <class Transition, class Noise>
  NamedRows(const Block<T, N, N>& P, const Transition& F, const Noise& Q) : index_(F.index) {
    Block<T, N, K> read;
    repeat<K, false>([&](int u) { read_column(read, u, P, row(u)); });
    // P(:, e) F', and where that meets the rows e, F P(e, e) F' + Q
    accumulate<With, Part::whole, false>(columns_, zeros<T, N, K>(), read, transposed(F.small));
    const auto PF = view<K, K>([&](int u, int v) { return columns_(row(u), v); });
    set_lower_plus<Small>(corner_, Q.small, F.small, PF);
  }

  bool replace(Block<T, N, N>& P, T state_sum) const {
    if (KALMAN_RARELY(!is_finite_block(columns_) || !is_finite_lower(corner_, state_sum)))
      return false;
    repeat<K, false>([&](int u) { write_column(P, row(u), columns_, u); });
    repeat<K>([&](int v) {
      for (int u = v; u < K; ++u)
        P(greater(row(u), row(v)), lesser(row(u), row(v))) = corner_(u, v);
    });
    if (KALMAN_RARELY(has_negative_variance(corner_))) mend_negative_variances(P);
    return true;
  }

 private:
  int row(int u) const { return index_[static_cast<std::size_t>(u)]; }

  Block<T, N, K> columns_;
  typename Small::template Result<K, K> corner_;
  std::array<int, std::size_t{K}> index_;
};

template <class T, int N, class Small, class Noise>
auto few_rows(const Block<T, N, N>& P, const Embedded<T, N, Small, 1>& F, const Noise& Q) {
  return NamedRows<T, N, Embedded<T, N, Small, 1>::count>(P, F, Q);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
