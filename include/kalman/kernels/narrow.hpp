// A matrix H of which only a few columns are not zero, as a sensor's is in a large state. It joins
// the ordinary products, which then run over those columns alone.
#pragma once

#include <kalman/kernels/product.hpp>
#include <kalman/kernels/sparse.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Column u of `kept` is column `index[u]` of the matrix, for u < count <= Room.
template <class T, int M, int N, int Room = N>
struct Narrow {
  using Pattern = Dense;
  static constexpr int rows = M;
  static constexpr int cols = N;
  static constexpr int room = Room;
  Block<T, M, Room> kept;
  int index[std::size_t{Room}];
  int count;

  // One entry, by a search: for rare paths.
  T operator()(int i, int j) const {
    for (int u = 0; u < count; ++u) {
      if (index[u] == j) return kept(i, u);
    }
    return 0;
  }
};

template <class A>
inline constexpr bool is_narrow = false;
template <class T, int M, int N, int Room>
inline constexpr bool is_narrow<Narrow<T, M, N, Room>> = true;

// The columns of a block that are not zero.
template <class A>
IndexSet<A::cols> used_columns(const A& a) {
  IndexSet<A::cols> used{};
  for (int j = 0; j < A::cols; ++j) used.add(j, !nonzeros(a, j).empty());
  return used;
}

template <class T, class A>
KALMAN_INLINE Narrow<T, A::rows, A::cols> narrowed(const A& a, const IndexSet<A::cols>& used) {
  Narrow<T, A::rows, A::cols> out;
  using Kept = decltype(out.kept);
  int count = 0;
  used.each([&](int j) KALMAN_LAMBDA {
    Kept::down([&](int i) KALMAN_LAMBDA { out.kept.set_pack(i, count, load<Kept>(a, i, j)); });
    out.index[count++] = j;
  });
  out.count = count;
  return out;
}

// The matrix of N columns that has a's in the places `index[0]`, `index[1]`, ...
template <class T, int N, class A, class Index>
KALMAN_INLINE Narrow<T, A::rows, N, A::cols> in_columns(const A& a, const Index& index) {
  Narrow<T, A::rows, N, A::cols> out;
  out.kept = copy_as<decltype(out.kept)>(a);
  repeat<A::cols>([&](int u) KALMAN_LAMBDA { out.index[u] = index[u]; });
  out.count = A::cols;
  return out;
}

template <class T, int M, int N, int Room>
Block<T, M, N> dense(const Narrow<T, M, N, Room>& a) {
  Block<T, M, N> out{};
  for (int u = 0; u < a.count; ++u)
    out.down([&](int i) KALMAN_LAMBDA { out.set_pack(i, a.index[u], a.kept.pack(i, u)); });
  return out;
}

template <class H>
struct TransposedNarrow {
  static constexpr int rows = H::cols;
  static constexpr int cols = H::rows;
  const H& upright;
};

template <class T, int M, int N, int Room>
KALMAN_INLINE auto transposed(const Narrow<T, M, N, Room>& a) {
  return TransposedNarrow<Narrow<T, M, N, Room>>{a};
}

// The columns `index(0)`, `index(1)`, ... of a block.
template <class A, int Count, class Index>
struct PickedColumns {
  using Pattern = Dense;
  static constexpr int rows = A::rows;
  static constexpr int cols = Count;
  static constexpr int width = stored_width<A>;
  const A& a;
  Index index;
  KALMAN_INLINE auto operator()(int i, int u) const { return a(i, index(u)); }
  KALMAN_INLINE auto pack(int i, int u) const { return a.pack(i, index(u)); }
};

template <int Room, class A, class Index>
KALMAN_INLINE auto picked_columns(const A& a, int count, const Index& index) {
  return Leading<PickedColumns<A, Room, Index>>{{a, index}, count};
}

// target = C + H B, or C - H B
template <class With, Part part, bool Subtract, class Target, class C, class T, int M, int N,
          int Room, class B>
KALMAN_INLINE void accumulate(Target& target, const C& c, const Narrow<T, M, N, Room>& H,
                              const B& b) {
  accumulate<With, part, Subtract>(
      target, c, picked_columns<Room>(H.kept, H.count, [](int u) KALMAN_LAMBDA { return u; }),
      view<Room, B::cols>([&](int u, int j) KALMAN_LAMBDA { return b(H.index[u], j); }));
}

// target = C + A H', or C - A H'. Of A, only the columns that H reads need be there.
template <class With, Part part, bool Subtract, class Target, class C, class A, class Upright>
KALMAN_INLINE void accumulate(Target& target, const C& c, const A& a,
                              const TransposedNarrow<Upright>& b) {
  const Upright& H = b.upright;
  const auto index = [&](int u) KALMAN_LAMBDA { return H.index[u]; };
  accumulate<With, part, Subtract>(target, c, picked_columns<Upright::room>(a, H.count, index),
                                   transposed(H.kept));
}

// symmetric(P), of which only the columns that H reads are there.
template <class T, int M, int N, int Room>
KALMAN_INLINE Block<T, N, N> columns_read(const Block<T, N, N>& P, const Narrow<T, M, N, Room>& H) {
  Block<T, N, N> out;
  if (2 * Room > N && 2 * H.count > N) {
    mirror_into(out, P);
  } else {
    KALMAN_LOOP
    for (int u = 0; u < H.count; ++u) read_column(out, H.index[u], P, H.index[u]);
  }
  return out;
}

// Column j of A - K C'.
template <class T, int N, int M>
KALMAN_INLINE void subtract_in_column(Block<T, N, N>& out, const Block<T, N, N>& A, int j,
                                      const Block<T, N, M>& K, const Block<T, N, M>& C) {
  T entries[std::size_t{M}];
  repeat<M>([&](int k) KALMAN_LAMBDA { entries[k] = C(j, k); });
  out.down([&](int i) KALMAN_LAMBDA {
    auto sum = A.pack(i, j);
    repeat<M>([&](int k) KALMAN_LAMBDA { sum -= K.pack(i, k) * entries[k]; });
    out.set_pack(i, j, sum);
  });
}

// A - K C', of which only the columns that H reads are there.
template <class T, int N, int M, int Room>
KALMAN_INLINE Block<T, N, N> columns_less(const Block<T, N, N>& A, const Block<T, N, M>& K,
                                          const Block<T, N, M>& C, const Narrow<T, M, N, Room>& H) {
  Block<T, N, N> out;
  for (int u = 0; u < H.count; ++u) subtract_in_column(out, A, H.index[u], K, C);
  return out;
}

// On the scalar path an entry is as quick to work out where it is read, and that needs no room.
template <class Lower, class Thin, class Observation>
KALMAN_INLINE auto columns_less(const Symmetric<Lower>& A, const Thin& K, const Thin& C,
                                const Observation&) {
  return view<Thin::rows, Thin::rows>([&](int i, int j) KALMAN_LAMBDA {
    auto sum = A(i, j);
    repeat<Thin::cols>([&](int k) KALMAN_LAMBDA { sum -= K(i, k) * C(j, k); });
    return sum;
  });
}

// Changes the lower triangle P in place: to P - A B', and then, if they are given, plus C D'.
template <class T, int N, class Thin, class... More>
KALMAN_NOINLINE void change_in_place(Block<T, N, N>& P, const Thin& A, const Thin& B,
                                     const More&... more) {
  using Vec = typename Thin::Vec;
  static constexpr int width = Thin::width;
  static constexpr int m = Thin::cols;
  static constexpr int terms = sizeof...(More) > 0 ? 2 * m : m;
  const Thin* const factors[] = {&A, &B, &more...};

  // `Tall` packs from row i on, in the columns that reach the diagonal, `run` columns at a time.
  const auto strip = [&](auto tall, int i) KALMAN_LAMBDA {
    static constexpr int packs = decltype(tall)::value;
    Vec left[std::size_t{packs}][std::size_t{terms}];
    repeat<packs * terms, true>([&](int t) KALMAN_LAMBDA {
      const int k = t % terms;
      left[t / terms][k] = factors[k / m * 2]->pack(i + t / terms * width, k % m);
    });
    const auto column = [&](int j) KALMAN_LAMBDA {
      T right[std::size_t{terms}];
      repeat<terms>([&](int k) KALMAN_LAMBDA { right[k] = (*factors[k / m * 2 + 1])(j, k % m); });
      Vec* const place = reinterpret_cast<Vec*>(has_vectors ? &P(i, j) : as_base(&P(i, j)));
      repeat<packs>([&](int p) KALMAN_LAMBDA {
        Vec sum = place[p];
        repeat<terms>([&](int k) KALMAN_LAMBDA {
          sum = k < m ? sum - left[p][k] * right[k] : sum + left[p][k] * right[k];
        });
        place[p] = sum;
      });
    };
    static constexpr int run = lesser(width, 4);
    const int end = lesser(i + packs * width, N);
    int j = 0;
    KALMAN_LOOP
    for (; j + run <= end; j += run) repeat<run>([&](int k) KALMAN_LAMBDA { column(j + k); });
    if (N % run != 0 && end == N)
      repeat<N % run>([&](int k) KALMAN_LAMBDA { column(N - N % run + k); });
  };
  static constexpr int tall = has_vectors ? 1 : 4;
  repeat<Thin::packs / tall, false>(
      [&](int s) KALMAN_LAMBDA { strip(std::integral_constant<int, tall>(), s * tall * width); });
  if constexpr (Thin::packs % tall != 0)
    strip(std::integral_constant<int, Thin::packs % tall>(), N - N % tall);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
