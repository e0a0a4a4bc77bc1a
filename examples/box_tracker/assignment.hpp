// Pairs rows with columns, each at most once, so that the pairs' total weight is greatest.
//
//   for (const boxes::Pair& pair : boxes::assign(rows, columns, candidates)) ...
//
// This is the Hungarian method by shortest augmenting paths. It visits only the candidates, so its
// time follows the size of the crowds that compete, and not rows times columns.
#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <queue>
#include <utility>
#include <vector>

namespace boxes {

struct Pair {
  std::size_t row;
  std::size_t column;
  double weight;  ///< finite
};

namespace detail {

// A pair costs -weight, and each row has a spare column of its own, at no cost, for going without.
// Columns have prices, kept such that each row holds a column of least cost + price.
class Assignment {
 public:
  Assignment(std::size_t rows, std::size_t columns, const std::vector<Pair>& candidates)
      : options_(rows), held_(rows), columns_(columns + rows) {
    for (const Pair& pair : candidates) options_[pair.row].push_back(pair);
    for (std::size_t row = 0; row < rows; ++row) options_[row].push_back({row, columns + row, 0});
    for (std::size_t row = 0; row < rows; ++row) add(row);
  }

  const std::vector<Pair>& held() const { return held_; }

 private:
  static constexpr std::size_t nobody = std::numeric_limits<std::size_t>::max();
  static constexpr double far = std::numeric_limits<double>::infinity();

  struct Column {
    double price = 0;
    std::size_t holder = nobody;
    double distance = far;  // this and the rest are of one search
    bool settled = false;
    Pair reached_by{};
  };

  double cost(const Pair& pair) const { return columns_[pair.column].price - pair.weight; }

  void add(std::size_t row) {
    const std::size_t end = nearest_free_column(row);
    const double length = columns_[end].distance;
    // Each row on the path moves on to the next column.
    for (std::size_t column = end;;) {
      const Pair pair = columns_[column].reached_by;
      columns_[column].holder = pair.row;
      column = std::exchange(held_[pair.row], pair).column;
      if (pair.row == row) break;
    }
    for (const std::size_t index : reached_) {
      Column& column = columns_[index];
      if (column.settled) column.price += length - column.distance;
      column = {column.price, column.holder};
    }
    reached_.clear();
    while (!queue_.empty()) queue_.pop();
  }

  // Dijkstra's search. To pass through a column is to move its holder to another.
  std::size_t nearest_free_column(std::size_t row) {
    reach_from(row, 0);
    for (;;) {
      const std::size_t index = queue_.top().second;
      queue_.pop();
      Column& column = columns_[index];
      if (column.holder == nobody) return index;
      if (std::exchange(column.settled, true)) continue;
      reach_from(column.holder, column.distance - cost(held_[column.holder]));
    }
  }

  void reach_from(std::size_t row, double start) {
    for (const Pair& pair : options_[row]) {
      Column& column = columns_[pair.column];
      const double distance = start + cost(pair);
      if (column.settled || distance >= column.distance) continue;
      if (column.distance == far) reached_.push_back(pair.column);
      column.distance = distance;
      column.reached_by = pair;
      queue_.emplace(distance, pair.column);
    }
  }

  using Entry = std::pair<double, std::size_t>;  // a distance and its column
  std::vector<std::vector<Pair>> options_;       // by row
  std::vector<Pair> held_;                       // by row
  std::vector<Column> columns_;
  std::vector<std::size_t> reached_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
};

}  // namespace detail

/// The best choice among the candidates, in the order of their rows.
inline std::vector<Pair> assign(std::size_t rows, std::size_t columns,
                                const std::vector<Pair>& candidates) {
  const detail::Assignment assignment(rows, columns, candidates);
  std::vector<Pair> chosen;
  for (const Pair& pair : assignment.held()) {
    if (pair.column < columns) chosen.push_back(pair);
  }
  return chosen;
}

}  // namespace boxes
