// How a wide dual number keeps its derivatives on the scalar path: only those that can be other
// than zero.
//
// A number in a model seldom depends on more than a dozen directions, however large the state. So a
// dual has a mask with a bit for each of its directions, and their derivatives in a row, lowest
// direction first. A sum walks through the union of its terms' masks.
//
// There is room for `Size` derivatives. A number with more keeps its whole mask and the derivatives
// of the lowest directions. Those are still right, since the lowest of a union are among the lowest
// of each term. The model is then called again, from the first direction that was left out.
#pragma once

#include <kalman/derivatives/dense_storage.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// It has the calls of DenseStorage. Its sums are calls, which keeps the code of a model short.
template <class T, int Size>
class SparseStorage {
 public:
  using Term = TermOf<T, SparseStorage>;
  static constexpr unsigned kink = 1U << 15U;

  SparseStorage() = default;
  ~SparseStorage() = default;
  KALMAN_INLINE SparseStorage(const SparseStorage& other) { *this = other; }

  // Most copies are of plain variables, which end with their first derivative.
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment)
  KALMAN_INLINE SparseStorage& operator=(const SparseStorage& other) {
    copy_bytes<0, head>(*this, other);
    if (other.count() > 1) copy_rest(other);
    return *this;
  }

  KALMAN_INLINE void set_constant(T number) {
    value_ = number;
    mask_ = 0;
    about_ = about(nowhere, 0, 0);
    numbers_[0] = 0;
  }

  KALMAN_NOINLINE void set_variable(T number, int direction) {
    const auto place = static_cast<Bits32>(direction);
    value_ = number;
    numbers_[0] = 1;
    if (KALMAN_RARELY(place >= directions_per_pass)) {
      mask_ = 0;
      about_ = about(direction, direction > 0 ? ahead : 0, 0);
    } else {
      mask_ = Bits32{1} << place;
      about_ = about(direction, 0, 1);
    }
  }

  // No term may name this number.
  KALMAN_INLINE void set_sum(T number, Term a) { set_scaled(number, a.factor, a.of); }
  KALMAN_INLINE void set_sum(T number, Term a, Term b) {
    set_merged(number, a.factor, &a.of, b.factor, &b.of);
  }
  KALMAN_INLINE void set_sum(T number, Term a, Term b, Term c) {
    SparseStorage two;
    two.set_sum(number, a, b);
    set_sum(number, Term{1, two}, c);
  }

  KALMAN_INLINE void add(const SparseStorage& other) {
    const SparseStorage own = *this;
    set_merged(value_ + other.value_, 1, &own, 1, &other == this ? &own : &other);
  }

  // out = A v for three numbers, in one walk through their directions. A is in columns.
  KALMAN_NOINLINE static void set_product(SparseStorage* out, const T* A, const SparseStorage* v) {
    T a[9];
    repeat<9>([&](int k) KALMAN_LAMBDA { a[k] = A[k]; });
    const auto row_times = [&](int i, T x, T y, T z)
                               KALMAN_LAMBDA { return a[i] * x + a[i + 3] * y + a[i + 6] * z; };
    const Bits32 mask = v[0].mask_ | v[1].mask_ | v[2].mask_;
    Reader x(v[0]), y(v[1]), z(v[2]);
    int u = 0;
    for (Bits32 rest = mask; rest != 0 && u < Size; ++u) {
      const Bits32 bit = rest & (0 - rest);
      const T dx = x.at(bit), dy = y.at(bit), dz = z.at(bit);
      repeat<3>([&](int i) KALMAN_LAMBDA { out[i].numbers_[u] = row_times(i, dx, dy, dz); });
      rest ^= bit;
    }
    const unsigned marks = v[0].marks() | v[1].marks() | v[2].marks();
    repeat<3>([&](int i) KALMAN_LAMBDA {
      out[i].value_ = row_times(i, v[0].value_, v[1].value_, v[2].value_);
      out[i].mask_ = mask;
      out[i].about_ = about(computed, marks, u);
    });
    for (int i = 0; KALMAN_RARELY(marks & kink) && i < 3; ++i) {
      const unsigned own =
          marks_of_sum(Term{A[i], v[0]}, Term{A[i + 3], v[1]}, Term{A[i + 6], v[2]});
      out[i].about_ = about(computed, own, u);
    }
  }

  // Writes the derivatives to their places in a row, and returns the directions that were not zero.
  // Lowers `missing` to the first direction that was left out.
  KALMAN_INLINE std::uint32_t scatter(T* row, int& missing) const {
    Bits32 rest = mask_;
    Bits32 zeros = 0;
    for (const T *number = numbers_, *end = number + count(); number != end; ++number) {
      const Bits<T> bits = bits_of(*number);
      std::memcpy(row + lowest_bit(rest), &bits, sizeof bits);
      if (KALMAN_RARELY(bits << 1U == 0)) zeros |= rest & (0 - rest);
      rest &= rest - 1;
    }
    if (KALMAN_RARELY(rest != 0 || (marks() & ahead) != 0))
      missing = lesser(missing, rest != 0 ? lowest_bit(rest) : directions_per_pass);
    return mask_ ^ rest ^ zeros;
  }

  T derivative(int direction) const {
    const Bits32 bit = Bits32{1} << direction;
    return (mask_ & bit) != 0 ? numbers_[bit_count(mask_ & (bit - 1))] : T(0);
  }

  bool is_flat(T limit = 0) const {
    bool flat = true;
    for (int u = 0; u < count(); ++u) flat &= magnitude(numbers_[u]) <= limit;
    return flat;
  }

  KALMAN_INLINE bool is_variable(int direction) const {
    return static_cast<std::int16_t>(about_ >> 16U) == direction;
  }
  KALMAN_INLINE T value() const { return value_; }
  KALMAN_INLINE void shift(T constant) { value_ += constant; }

  KALMAN_INLINE unsigned marks() const { return about_ & 0xff00U; }
  KALMAN_INLINE bool varies() const { return mask_ != 0; }
  KALMAN_INLINE bool kinked() const { return (about_ & kink) != 0; }
  KALMAN_INLINE void mark(unsigned more) { about_ |= more; }

 private:
  using Bits32 = std::uint32_t;
  static constexpr unsigned ahead = 1U << 8U;  // the mark of a direction beyond the mask

  // In one word: the direction of a plain variable or else `computed`, the marks, and the count of
  // the derivatives that are kept.
  KALMAN_INLINE static Bits32 about(int direction, unsigned marks, std::ptrdiff_t count) {
    return (static_cast<Bits32>(direction) << 16U) + marks + static_cast<Bits32>(count);
  }
  KALMAN_INLINE int count() const { return static_cast<int>(about_ & 0xffU); }

  static constexpr std::size_t head = 2 * sizeof(T) + 2 * sizeof(Bits32);
  KALMAN_NOINLINE void copy_rest(const SparseStorage& other) {
    copy_bytes<head, sizeof(SparseStorage)>(*this, other);
  }

  // Gives a number's derivatives, as a walk comes to their directions.
  struct Reader {
    Bits32 mask;
    const T* next;
    KALMAN_INLINE explicit Reader(const SparseStorage& of) : mask(of.mask_), next(of.numbers_) {}
    KALMAN_INLINE T at(Bits32 bit) { return (mask & bit) != 0 ? *next++ : T(0); }
  };

  KALMAN_NOINLINE void set_scaled(T number, T f, const SparseStorage& a) {
    const int kept = a.count();
    value_ = number;
    mask_ = a.mask_;
    about_ = about(computed, marks_of_sum(Term{f, a}), kept);
    if (kept == 0) return;
    int u = 0;
    do {  // -Os would not move the test to the end by itself
      numbers_[u] = f * a.numbers_[u];
    } while (++u != kept);
  }

  // For each direction of the shorter term y: the run of the longer term x that lies below it, and
  // then that direction itself. Last comes the rest of x.
  KALMAN_NOINLINE void set_merged(T number, T f, const SparseStorage* a, T g,
                                  const SparseStorage* b) {
    if (a->count() < b->count()) {
      std::swap(a, b);
      std::swap(f, g);
    }
    const bool crowded = a->count() + b->count() >= Size;  // a full term may have more directions
    Reader x(*a), y(*b);
    value_ = number;
    mask_ = x.mask | y.mask;
    const unsigned marks = marks_of_sum(Term{f, *a}, Term{g, *b});
    if (KALMAN_RARELY(crowded)) {
      x.mask &= that_fit(mask_);
      y.mask &= that_fit(mask_);
    }
    T* to = numbers_;
    for (;; y.mask &= y.mask - 1) {
      const Bits32 bit = y.mask & (0 - y.mask);
      for (Bits32 run = x.mask & (bit - 1); run != 0; run &= as_base(run) - 1)
        *to++ = f * *x.next++;
      if (bit == 0) break;
      T sum = g * *y.next++;
      if ((x.mask & bit) != 0) sum += f * *x.next++;
      *to++ = sum;
      x.mask &= 0 - 2 * bit;  // those above it
    }
    about_ = about(computed, marks, to - numbers_);
  }

  // The lowest directions of a mask, as many as there is room for.
  KALMAN_INLINE static Bits32 that_fit(Bits32 mask) {
    Bits32 beyond = mask;
    repeat<Size, false>([&](int) KALMAN_LAMBDA { beyond &= beyond - 1; });
    return mask ^ beyond;
  }

  T value_;
  Bits32 mask_;
  Bits32 about_;
  T numbers_[std::size_t{Size}];
};

// Below 10 directions, a mask costs more than the zeros that it skips.
template <int Size>
inline constexpr bool is_sparse_dual =
    !has_vectors && is_large<Size> && Size <= directions_per_pass;

template <class T, int Size>
using DualStorage =
    std::conditional_t<is_sparse_dual<Size>, SparseStorage<T, Size>, DenseStorage<T, Size>>;

// The size of the duals for a function of this many directions. 12 hold a row of an inertial model.
constexpr int dual_size(int directions) {
  return lesser(directions, has_vectors ? directions_per_pass : 12);
}

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
