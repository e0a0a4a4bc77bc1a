// A linear system in units of its own, so that the user's units cannot change a rank.
//
// State i reveals state j if F(i, j) is not 0. States that reveal each other, directly or not, are
// a group. Inside a group, balance fixes the units, and so which entries are small. An entry from
// one group to another can be given any size, so the strongest way into each is made as large as
// the rates inside them.
#pragma once

#include <kalman/core/numbers.hpp>
#include <kalman/models/design_matrix.hpp>

#include <kalman/core/hide_macros.hpp>

namespace KALMAN_NAMESPACE::detail {

// 1 where state i is state j or reveals it, directly or not, and else 0. By Warshall's algorithm.
template <class Square>
Square closure(Square F) {
  const Eigen::Index n = F.rows();
  for (Eigen::Index i = 0; i < F.size(); ++i) F(i) = F(i) != 0 || i % n == i / n ? 1 : 0;
  for (Eigen::Index k = 0; k < n; ++k) {
    for (Eigen::Index j = 0; j < n; ++j) {
      for (Eigen::Index i = 0; i < n && F(k, j) != 0; ++i) F(i, j) = greater(F(i, j), F(i, k));
    }
  }
  return F;
}

// For each state, the first state of its group.
template <class Square>
std::vector<Eigen::Index> groups_of(const Square& reveals) {
  std::vector<Eigen::Index> groups;
  for (Eigen::Index i = 0; i < reveals.rows(); ++i) {
    Eigen::Index first = 0;
    while (reveals(i, first) * reveals(first, i) == 0) ++first;
    groups.push_back(first);
  }
  return groups;
}

template <class Square>
class Balanced {
  using Index = Eigen::Index;

 public:
  Balanced(const Square& F, const Square& H)
      : n_(F.rows()), given_(n_ + H.rows(), n_), logs_(Square::Zero(given_.rows(), 1)) {
    given_ << F, H;
    for (Index i = 0; i < given_.size(); ++i) {
      if (given_(i) != 0)
        entries_.push_back({i % given_.rows(), i / given_.rows(), std::log2(magnitude(given_(i)))});
    }
    find_groups(closure(F));
    fit_logs([&](Index i, Index j) { return together(i, j); }, [](Index i) { return i; });
    balance_groups();

    // The rate is the size of F - s I, which a short step makes far smaller than F.
    double rate = 0;
    for (const Entry& e : entries_) {
      if (!together(e.row, e.col)) continue;
      size_ = greater(size_, std::exp2(log_size(e)));
      if (e.row != e.col) rate = greater(rate, std::exp2(log_size(e)));
    }
    for (Index i = 0; i < n_; ++i) rate = greater(rate, magnitude(F(i, i) - F(0, 0)));
    if (size_ == 0) size_ = 1;
    for (Entry& e : entries_) e.log -= e.row < n_ ? std::log2(rate > 0 ? rate : size_) : 0;
    fit_logs([&](Index i, Index j) { return !together(i, j); }, [&](Index i) { return group(i); });
    scale_ways_in();
  }

  // F above H. Each unit is a power of two, so nothing is rounded.
  Square stacked() const {
    Square out = given_;
    for (const Entry& e : entries_)
      out(e.row, e.col) = std::ldexp(out(e.row, e.col), exponent(e.col) - exponent(e.row));
    return out;
  }

  // The unit of a state is 2 to this power.
  int exponent(Index i) const { return static_cast<int>(std::lround(logs_(i))); }

  // The first state of a state's group. A row of H is a group by itself.
  Index group(Index row) const { return row < n_ ? groups_[static_cast<std::size_t>(row)] : row; }

  // Whether a state is a group by itself. Its diagonal entry is then a mode of F.
  bool alone(Index state) const {
    int members = 0;
    for (const Index first : groups_) members += first == group(state);
    return members == 1;
  }

  // About the largest entry of the balanced F. That of a row of H is about 1.
  double size() const { return size_; }

 private:
  // One that is not 0.
  struct Entry {
    Index row;
    Index col;
    double log;
  };

  bool together(Index i, Index j) const { return group(i) == group(j); }
  double log_size(const Entry& e) const { return e.log + logs_(e.col) - logs_(e.row); }

  // A group reveals more states than any group that it reveals.
  void find_groups(const Square& reveals) {
    groups_ = groups_of(reveals);
    for (Index count = n_; count > 0; --count) {
      for (Index i = 0; i < n_; ++i) {
        if (group(i) == i && reveals.row(i).sum() == static_cast<double>(count))
          order_.push_back(i);
      }
    }
  }

  // Least squares on the logarithms of the chosen entries, in which each row moves with its leader.
  // Tiny entries sway this start too much, but it is the same whatever the units were.
  template <class Chosen, class Leader>
  void fit_logs(const Chosen& chosen, const Leader& leader) {
    // Only differences are fixed; the small diagonal picks one of the solutions.
    Square normal = root_epsilon<double> * Square::Identity(logs_.size(), logs_.size());
    Square pull = Square::Zero(logs_.size(), 1);
    for (const Entry& e : entries_) {
      if (!chosen(e.row, e.col)) continue;
      const Index i = leader(e.row);
      const Index j = leader(e.col);
      if (i == j) continue;
      normal(i, i) += 1;
      normal(j, j) += 1;
      normal(i, j) = normal(j, i) -= 1;
      pull(i) += log_size(e);
      pull(j) -= log_size(e);
    }
    const Square move = Eigen::PartialPivLU<Square>(normal).solve(pull);
    for (Index i = 0; i < logs_.size(); ++i) logs_(i) += move(leader(i));
  }

  // Osborne's iteration: inside its group, a state's row becomes as large as its column. Stopping
  // early only leaves units that are less good.
  void balance_groups() {
    for (int sweep = 0; sweep < 100; ++sweep) {
      Square rows = Square::Zero(n_, 1);
      Square cols = rows;
      for (const Entry& e : entries_) {
        if (e.row == e.col || !together(e.row, e.col)) continue;
        const double entry = std::exp2(log_size(e));
        rows(e.row) += entry;
        cols(e.col) += entry;
      }
      // All states move at once, so each goes half of its way.
      for (Index i = 0; i < n_; ++i) {
        if (rows(i) > 0 && cols(i) > 0) logs_(i) += (std::log2(rows(i)) - std::log2(cols(i))) / 4;
      }
    }
  }

  // Outwards from the readings, and then the readings themselves.
  void scale_ways_in() {
    const auto strongest = [&](const auto& chosen) {
      std::optional<double> most;
      for (const Entry& e : entries_) {
        if (chosen(e)) most = greater(most.value_or(log_size(e)), log_size(e));
      }
      return most;
    };
    Square reached = Square::Zero(logs_.size(), 1);
    for (Index i = n_; i < logs_.size(); ++i) reached(i) = 1;
    for (const Index first : order_) {
      const std::optional<double> way_in =
          strongest([&](const Entry& e) { return group(e.col) == first && reached(e.row) != 0; });
      for (Index i = 0; i < n_; ++i) {
        if (!way_in || group(i) != first) continue;
        logs_(i) -= *way_in;
        reached(i) = 1;
      }
    }
    for (Index i = n_; i < logs_.size(); ++i)
      logs_(i) += strongest([&](const Entry& e) { return e.row == i; }).value_or(0);
  }

  Index n_;
  Square given_;
  Square logs_;  // to base 2, of the units of the states and then of the readings
  std::vector<Entry> entries_;
  std::vector<Index> groups_;
  std::vector<Index> order_;  // the groups, each before those that it reveals
  double size_ = 0;
};

}  // namespace KALMAN_NAMESPACE::detail

#include <kalman/core/restore_macros.hpp>
