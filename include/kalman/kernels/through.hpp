// G W G': noise of covariance W that enters the state through G.
#pragma once

#include <kalman/kernels/index_set.hpp>
#include <kalman/kernels/validated_noise.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Adds it to the lower triangle P, for a G of which only `rows` are not zero. On the scalar path no
// other row is read.
template <class T, int N, class Gain, int K>
KALMAN_INLINE void add_through_rows(Block<T, N, N>& P, const IndexSet<N>& rows, const Gain& G,
                                    const Noise<T, K>& W) {
  using Square = Block<T, N, N>;
  using Vec = typename Square::Vec;
  static constexpr int width = Square::width;
  rows.template each_pack<width>([&](int i) KALMAN_LAMBDA {
    Vec GW[std::size_t{K}];
    repeat<K>([&](int c) KALMAN_LAMBDA { GW[c] = load<Square>(G, i, c) * W(c, c); });
    if (!W.diagonal) {
      repeat<K>([&](int c) KALMAN_LAMBDA { GW[c] = Vec{}; });
      repeat<K, false>([&](int b) KALMAN_LAMBDA {
        repeat<K>([&](int c) KALMAN_LAMBDA { GW[c] += load<Square>(G, i, b) * W(c, b); });
      });
    }
    Vec* const across = reinterpret_cast<Vec*>(as_base(&P(i, 0)));
    (rows & IndexSet<N>::below(i + width)).each([&](int j) KALMAN_LAMBDA {
      Vec sum = across[j * Square::packs];
      repeat<K>([&](int c) KALMAN_LAMBDA { sum += GW[c] * G(j, c); });
      across[j * Square::packs] = sum;
    });
  });
}

// The lower triangle of a covariance that was worked out, with the verdict on its terms.
template <class T, int N>
struct LowerNoise : Block<T, N, N> {
  Status status;
};

// Q + G W G'
template <class Base, class T, int N, int K>
KALMAN_INLINE LowerNoise<T, N> add_through(const Base& Q, const Block<T, N, K>& G,
                                           const Noise<T, K>& W) {
  using With = Arithmetic<T>;
  LowerNoise<T, N> out;
  if constexpr (is_large<N>) {
    IndexSet<N> rows{};
    G.each([&](int i, int j) KALMAN_LAMBDA { rows.add(i, nonzero_lanes(G.pack(i, j))); });
    out.each([&](int i, int j)
                 KALMAN_LAMBDA { out.set_pack(i, j, load<Block<T, N, N>>(Q, i, j)); });
    add_through_rows(out, rows, G, W);
  } else {
    set_lower_plus<With>(out, Q, product<With>(G, W), transposed(G));
    clear_upper(out);
  }
  out.status = first_failure(W.status, require(is_finite_lower(out), Status::not_finite));
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
