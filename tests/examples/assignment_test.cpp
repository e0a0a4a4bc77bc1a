// The box tracker's assignment, overlaps and score, against brute force and cases worked by hand.
#include <set>

#include "box_tracker/clear_mot.hpp"
#include "support/catch.hpp"
#include "support/random.hpp"

using boxes::Box, boxes::Boxes, boxes::Pair;

namespace {

// The greatest total of any subset of the candidates from `next` on. The masks hold what is taken.
double best_total(const std::vector<Pair>& candidates, std::size_t next = 0, unsigned rows = 0,
                  unsigned columns = 0) {
  if (next == candidates.size()) return 0;
  const double without = best_total(candidates, next + 1, rows, columns);
  const unsigned row = 1U << candidates[next].row;
  const unsigned column = 1U << candidates[next].column;
  if ((rows & row) != 0 || (columns & column) != 0) return without;
  return std::max(without, candidates[next].weight +
                               best_total(candidates, next + 1, rows | row, columns | column));
}

Box square(double left, double id) { return {left, 0, 100, 100, id}; }

}  // namespace

TEST_CASE("the assignment has the total that brute force finds") {
  support::Random random(1);
  for (std::size_t trial = 0; trial < 1960; ++trial) {
    const std::size_t rows = trial % 7;
    const std::size_t columns = trial / 7 % 7;
    const double density = random.uniform(0.2, 1.2);
    const double levels = random.chance(0.5) ? 4 : 1024;  // sums are exact, and few levels tie
    std::vector<Pair> candidates;
    for (std::size_t i = 0; i < rows * columns; ++i) {
      const double weight = std::ceil(random.uniform(-0.3, 1) * levels) / levels;
      if (random.chance(density)) candidates.push_back({i / columns, i % columns, weight});
    }

    double total = 0;
    bool valid = true;
    std::set<std::size_t> used_rows;
    std::set<std::size_t> used_columns;
    for (const Pair& pair : boxes::assign(rows, columns, candidates)) {
      const auto is_same = [&](const Pair& other) {
        return other.row == pair.row && other.column == pair.column && other.weight == pair.weight;
      };
      valid = valid && std::any_of(candidates.begin(), candidates.end(), is_same) &&
              used_rows.insert(pair.row).second && used_columns.insert(pair.column).second;
      total += pair.weight;
    }
    INFO("trial " << trial);
    REQUIRE(valid);
    REQUIRE(total == best_total(candidates));
  }
}

TEST_CASE("IoU is the shared area over the covered area") {
  CHECK(boxes::iou({0, 0, 4, 2}, {2, 1, 4, 2}) == 2.0 / 14);
  CHECK(boxes::iou({0, 0, 4, 4}, {1, 1, 2, 2}) == 0.25);
  CHECK(boxes::iou({0, 0, 1, 1}, {2, 2, 1, 1}) == 0);
  CHECK(boxes::iou({0, 0, 0, 0}, {0, 0, 0, 0}) == 0);
  CHECK(boxes::iou({3, 3, -2, -2}, {0, 0, 4, 4}) == 0);
}

TEST_CASE("the search for overlaps finds what trying every pair does") {
  support::Random random(2);
  Boxes a(200);
  Boxes b(200);
  for (Boxes* all : {&a, &b}) {
    for (Box& box : *all) {
      box = {random.uniform(0, 200), random.uniform(0, 9), random.uniform(-5, 80), 20};
    }
  }
  for (const double least : {0.05, 0.3, 0.5}) {
    std::set<std::pair<std::size_t, std::size_t>> expected;
    for (std::size_t i = 0; i < a.size(); ++i) {
      for (std::size_t j = 0; j < b.size(); ++j) {
        if (boxes::iou(a[i], b[j]) >= least) expected.emplace(i, j);
      }
    }
    std::set<std::pair<std::size_t, std::size_t>> found;
    for (const Pair& pair : boxes::overlaps(a, b, least)) found.emplace(pair.row, pair.column);
    CHECK(expected.size() > 100);
    CHECK((found == expected));
  }
}

TEST_CASE("CLEAR MOT keeps a match while it can, and counts a switch across a gap") {
  boxes::Video truth;
  for (int frame = 1; frame <= 5; ++frame) truth[frame] = {square(0, 1)};
  const boxes::Video tracks{{1, {square(0, 7)}},
                            {2, {square(20, 7), square(0, 8)}},  // 8 fits better, and is false
                            {4, {square(0, 8)}},                 // a switch, after a miss
                            {5, {square(40, 8)}},                // IoU 3/7: false, and a miss
                            {6, {square(0, 8)}}};                // false
  const boxes::Score score = boxes::clear_mot(truth, tracks);
  CHECK(score.false_boxes == 3);
  CHECK(score.misses == 2);
  CHECK(score.switches == 1);
  CHECK(std::abs(score.mota() + 20) < 1e-12);
}
