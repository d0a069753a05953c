#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace mrr {

// What became of one transmission.
struct HarqOutcome {
  uint64_t roundTripSlots;  // from its slot to the first that could carry it again
  bool first;               // it was not itself a retransmission
  bool received;
  bool willRetry;
};

// How soon and how often blocks are resent, as the cell's own feedback shows it. The round trip
// depends on the TDD pattern and on delays that no scheduler is told, so it is measured.
class HarqMeter {
 public:
  void Add(const HarqOutcome& outcome) {
    if (!outcome.first) return;
    blocks_ = std::min(blocks_ + 1, kMemoryBlocks);
    roundTripSlots_ += (outcome.roundTripSlots - roundTripSlots_) / blocks_;
    // From zero, so that the first failure is not taken for the rule.
    errorRate_ += (!outcome.received - errorRate_) / kMemoryBlocks;
  }

  uint32_t roundTripSlots() const { return std::lround(roundTripSlots_); }
  double errorRate() const { return std::min(errorRate_, 0.99); }  // the API wants less than 1

 private:
  static constexpr int kMemoryBlocks = 500;

  int blocks_ = 0;
  double roundTripSlots_ = 0;
  double errorRate_ = 0;
};

}  // namespace mrr
