// Reads and writes Eigen's matrices and vectors in the packs of a Block.
#pragma once

#include <kalman/kernels/block.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// Writes an operand into an Eigen matrix, in the packs of `Source` as far as they fit.
template <class Source, class Plain, class A>
KALMAN_INLINE void write_packs(Plain& out, const A& a) {
  Source::each([&](int i, int j) KALMAN_LAMBDA {
    const auto entries = load<Source>(a, i, j);
    if (Source::width > 1 && i + Source::width <= A::rows) {
      put_pack<Source::width>(out.data() + j * A::rows + i, entries);
    } else {
      repeat<Source::width>([&](int k) KALMAN_LAMBDA {
        if (i + k < A::rows) out.coeffRef(i + k, j) = lane(entries, k);
      });
    }
  });
}

template <class T, class A>
KALMAN_INLINE Matrix<T, A::rows, A::cols> to_eigen(const A& a) {
  Matrix<T, A::rows, A::cols> out;
  write_packs<Block<T, A::rows, A::cols, greater(stored_width<A>, 1)>>(out, a);
  return out;
}

// operation(a[i], b[i]) for each i. Long vectors of plain numbers go in packs.
template <class U, int N, class Operation, class A, class B>
KALMAN_INLINE Vector<U, N> entry_by_entry(const Operation& operation, const A& a, const B& b) {
  static constexpr int width = is_large<N> ? widest<U> : 1;
  static constexpr int packed = width > 1 ? N / width * width : 0;
  Vector<U, N> out;
  if constexpr (packed > 0) {
    repeat<N / width>([&](int p) KALMAN_LAMBDA {
      put_pack<width>(out.data() + p * width, operation(load_pack<width>(a.data() + p * width),
                                                        load_pack<width>(b.data() + p * width)));
    });
  }
  repeat<N - packed>([&](int i) KALMAN_LAMBDA {
    out.data()[packed + i] = operation(a.data()[packed + i], b.data()[packed + i]);
  });
  return out;
}

// The sum of a vector's entries, in any order.
template <class T, int N>
KALMAN_INLINE T sum_entries(const Vector<T, N>& x) {
  return sum_of<N>([&](int i) KALMAN_LAMBDA { return x.data()[i]; });
}

// Overwrites a vector in stores as wide as the loads that will follow, or those would stall.
template <class T, int N>
KALMAN_INLINE void overwrite(Vector<T, N>& place, const Vector<T, N>& x) {
  if constexpr (N > 4) {
    write_packs<Block<T, N, 1>>(place, view(x));
  } else {
    repeat<N>([&](int i) KALMAN_LAMBDA { store_scalar(place.coeffRef(i), x.coeff(i)); });
  }
}
template <class X>
KALMAN_INLINE void overwrite(X& place, const X& x) {
  place = x;
}

// Reads an Eigen matrix into a block.
template <class Out, class T, int Rows, int Cols>
KALMAN_INLINE void read_packs(Out& out, const Matrix<T, Rows, Cols>& a) {
  if constexpr (!has_vectors) {
    std::memcpy(out.data, a.data(), sizeof out.data);
    return;
  }
  Out::each([&](int i, int j) KALMAN_LAMBDA {
    // A pack may run on into the next column, whose entries are then cleared.
    if (j * Rows + i + Out::width <= Rows * Cols && (Cols > 1 || i + Out::width <= Rows)) {
      const auto entries = load_pack<Out::width>(a.data() + j * Rows + i);
      out.set_pack(i, j,
                   i + Out::width <= Rows
                       ? entries
                       : from_row<Out::width>(Rows, i, typename Out::Vec{}, entries));
    } else {
      out.set_pack(i, j, load<Out>(view(a), i, j));
    }
  });
}

template <class T, int Rows, int Cols>
KALMAN_INLINE Block<T, Rows, Cols> to_block(const Matrix<T, Rows, Cols>& a) {
  Block<T, Rows, Cols> out;
  read_packs(out, a);
  return out;
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
