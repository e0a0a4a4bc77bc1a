// P = F P F' + Q where F moves only some of the states. The change is first shown to be finite, and
// only then written over the rows and columns that it concerns.
#pragma once

#include <kalman/covariance/equations.hpp>
#include <kalman/kernels/changed_rows.hpp>
#include <kalman/kernels/embedded.hpp>
#include <kalman/kernels/moved_columns.hpp>
#include <kalman/kernels/through.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// The noise of a linearisation whose Jacobian holds G as well as F: Q + G W G'. Either may be a
// reference.
template <class Additive, class OfControl>
struct WithControlNoise {
  Additive Q;
  OfControl W;
};

// F P F' as a dense product. The sparse ones, in kernels/, have the same calls:
//
//   checksum()     if it is finite, so is the result
//   changed()      the rows whose variance may have changed
//   write_into(P)  makes the result P's lower triangle
template <class T, int N>
class AllRows {
 public:
  template <class Transition>
  KALMAN_INLINE AllRows(const Block<T, N, N>& P, const Transition& F) {
    fused([&] {
      propagate<Arithmetic<T>>(lower_, P, dense(F), Nothing<T, N>());
      checksum_ = checksum_lower(lower_);
    });
  }
  const auto& checksum() const { return checksum_; }
  IndexSet<N> changed() const { return IndexSet<N>::below(N); }
  void write_into(Block<T, N, N>& P) const { store_lower(P, lower_); }

 private:
  Block<T, N, N> lower_;
  typename Block<T, N, N>::Vec checksum_;
};

// For an F whose zeros were found or declared. `OfControl` is W, or Absent. The change is worked
// out as it replaces P, in a stack frame that lies where the model's did.
template <class Transition, class Additive, class OfControl>
struct SparseRows {
  const Transition& F;
  const Additive& Q;
  const OfControl* W;

  template <class T, int N>
  KALMAN_INLINE bool replace(Block<T, N, N>& P, T state_sum) const {
    if constexpr (moved_rows<Transition> == Moved::declared) {
      return replace_by<DeclaredColumns<T, N, Transition>>(P, state_sum);
    } else {
      // On the scalar path, the duals of a crowded F take so long that this would not pay its
      // flash.
      if constexpr (has_vectors || is_searched<Transition>) {
        if (F.sparsity.crowded()) return replace_by<AllRows<T, N>>(P, state_sum);
      }
      return replace_by<std::conditional_t<has_vectors, ChangedRows<T, N>, FoundColumns<T, N>>>(
          P, state_sum);
    }
  }

 private:
  template <class Product, class T, int N>
  KALMAN_NOINLINE bool replace_by(Block<T, N, N>& P, T state_sum) const {
    const Product product(P, F);
    const auto write_into = [&](Block<T, N, N>& target) { fused([&] { write(target, product); }); };
    // Noise that is below the rounding of the largest number cannot make P overflow.
    auto added = spread<typename Block<T, N, N>::Vec>(trace(Q));
    if constexpr (!is_absent<OfControl>) added += control_squares(F) * trace(*W);
    const bool safe = all_lanes_finite(state_sum + product.checksum() + 4 / epsilon<T> * added);
    if (KALMAN_RARELY(!safe) && (!is_finite(state_sum) || overflows(P, write_into))) return false;

    write_into(P);
    Bits<T> signs = 0;
    product.changed().each([&](int i) KALMAN_LAMBDA { signs |= bits_of(P(i, i)); });
    if (KALMAN_RARELY(signs >> (8 * sizeof(T) - 1))) mend_negative_variances(P);
    return true;
  }

  // P = F P F' + Q + G W G'
  template <class T, int N, class Product>
  KALMAN_INLINE void write(Block<T, N, N>& P, const Product& product) const {
    // G is gathered first, so that its stores have arrived when vectors are loaded from it.
    [[maybe_unused]] const auto G = control<T, N>();
    product.write_into(P);
    add_to(P, Q);
    if constexpr (!is_absent<OfControl>) add_through_rows(P, F.controlled, G, *W);
  }

  template <class T, int N>
  KALMAN_INLINE auto control() const {
    if constexpr (is_absent<OfControl>) {
      return Absent();
    } else if constexpr (has_vectors) {
      return picked_rows<T>(control_jacobian(F), F.controlled);
    } else {
      return control_jacobian(F);
    }
  }

  // Near the largest number, the change is tried on a copy.
  template <class T, int N, class Write>
  KALMAN_COLD static bool overflows(const Block<T, N, N>& P, const Write& write_into) {
    Block<T, N, N> next = P;
    write_into(next);
    T sum = 0;
    for (int j = 0; j < N; ++j) {
      for (int i = j; i < N; ++i) sum += next(i, j);
    }
    return !is_finite(2 * sum);
  }
};

template <class Transition, class Additive>
KALMAN_INLINE SparseRows<Transition, Additive, Absent> sparse_rows(const Transition& F,
                                                                   const Additive& Q) {
  return {F, Q, nullptr};
}

template <class Transition, class Additive, class OfControl>
KALMAN_INLINE SparseRows<Transition, std::decay_t<Additive>, std::decay_t<OfControl>> sparse_rows(
    const Transition& F, const WithControlNoise<Additive, OfControl>& noise) {
  return {F, noise.Q, &noise.W};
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

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
