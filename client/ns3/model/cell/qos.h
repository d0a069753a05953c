#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

namespace mrr {

struct Qos {
  double budgetMs;
  double rewardPerByte;
  uint8_t fiveQi = 0;    // zero unless it is a standard one
  bool elastic = false;  // a download, which has no useful deadline
};

// It has to rank above every data bearer.
constexpr Qos kSignalling{100, 1000};

// Zero means no guarantee, and no limit.
struct Rates {
  double guaranteedBps = 0;
  double maxBps = 0;

  bool any() const { return guaranteedBps > 0 || maxBps > 0; }
};

// What each QCI or 5QI is worth: its standard budget, and the API's 90 / priority level as reward.
// As in the API, the classes of TCP traffic are elastic unless they are given a budget.
class QosTable {
 public:
  QosTable() = default;

  // `overrides` lists QCI:BUDGET_MS:REWARD_PER_BYTE, with commas between.
  // Throws std::invalid_argument.
  explicit QosTable(const std::string& overrides);

  // Nothing for one that is neither standard nor overridden.
  std::optional<Qos> Of(uint8_t qci) const;

 private:
  std::map<uint8_t, Qos> overrides_;
};

}  // namespace mrr
