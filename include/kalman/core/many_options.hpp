// The options that only `update_many` has: `leave_one_out` and `on_each`.
#pragma once

#include <kalman/core/status.hpp>
#include <utility>

#include <kalman/core/hide_macros.hpp>

namespace kalman {

/// The type of `leave_one_out`.
class LeaveOneOut {
 public:
  /// @cond INTERNAL
  static constexpr int largest_most = 64;

  explicit LeaveOneOut(int most) : most_(most) {}
  int most() const { return most_; }
  Status status() const {
    return detail::require(most_ >= 0 && most_ <= largest_most, Status::invalid_argument);
  }
  /// @endcond

 private:
  int most_;
};

/// Option of `update_many`: its Gate judges each reading against the prediction and all the other
/// readings that are kept. The one furthest outside is dropped, and the rest are judged again. If
/// more than `most` would go, the update is `gated`, as is each reading. `most` is from 0 to 64.
inline LeaveOneOut leave_one_out(int most) { return LeaveOneOut(most); }

/// The type of `on_each`.
template <class Function>
class OnEach {
 public:
  /// @cond INTERNAL
  explicit OnEach(Function function) : function_(std::move(function)) {}

  template <class Item, class Result>
  void operator()(Item& item, const Result& result) const {
    function_(item, result);
  }
  /// @endcond

 private:
  mutable Function function_;
};

/// Option of `update_many`: calls `function(item, result)` for each item, in order, when the
/// verdicts are final and just before the filter changes. The UpdateResult says whether that
/// reading is used or `gated`. Its residual, S and NIS are those that the gate goes by: against the
/// prediction or, with `leave_one_out`, against that and the other readings that are kept. It is
/// not called if the update is refused other than by the gate, nor when a Timeline replays it.
template <class Function>
OnEach<Function> on_each(Function function) {
  return OnEach<Function>(std::move(function));
}

}  // namespace kalman

#include <kalman/core/restore_macros.hpp>
