#pragma once

#include <ns3/ff-mac-common.h>

#include <array>
#include <cstdint>
#include <optional>

#include "../link/harq-meter.h"

namespace mrr {

// One subscriber's downlink HARQ processes. The MAC keeps the bytes; this keeps the DCI.
class Harq {
 public:
  using Block = ns3::BuildDataListElement_s;

  // Frees the processes whose feedback will never come, as when the UE missed the DCI.
  void Expire(uint64_t slot);

  uint32_t FreeProcesses() const;

  // Gives `block` a free process and keeps a copy.
  void Start(Block& block, uint64_t slot);

  // Nothing for feedback that no block is waiting for.
  std::optional<HarqOutcome> Feedback(uint8_t process, bool received, uint64_t slot);

  // The block that has waited longest to be sent again, or null.
  const Block* Failed() const;

  // The next redundancy version of `Failed()`, on the RBs of `bitmap`.
  Block Retransmit(uint32_t bitmap, uint64_t slot);

 private:
  enum class Stage { kFree, kSent, kFailed };
  struct Process {
    Stage stage = Stage::kFree;
    uint64_t sentSlot = 0;
    Block block;
  };

  std::optional<uint8_t> FreeProcess() const;

  std::array<Process, 8> processes_;
};

}  // namespace mrr
