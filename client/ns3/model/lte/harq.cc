#include "harq.h"

#include <algorithm>

namespace mrr {
namespace {

// Both as in ns-3's own schedulers, whose PHY combines no more than three retransmissions.
constexpr uint8_t kMaxRetransmissions = 3;
constexpr uint64_t kFeedbackTimeoutSlots = 11;
// By then RLC has given the block up, and its process is better spent on new data.
constexpr uint64_t kRetransmitTimeoutSlots = 100;

}  // namespace

void Harq::Expire(uint64_t slot) {
  for (Process& process : processes_) {
    const bool failed = process.stage == Stage::kFailed;
    if (slot - process.sentSlot > (failed ? kRetransmitTimeoutSlots : kFeedbackTimeoutSlots)) {
      process.stage = Stage::kFree;
    }
  }
}

uint32_t Harq::FreeProcesses() const {
  const auto isFree = [](const Process& process) { return process.stage == Stage::kFree; };
  return std::count_if(processes_.begin(), processes_.end(), isFree);
}

// The longest idle one, so that stray feedback is unlikely to meet a new block.
std::optional<uint8_t> Harq::FreeProcess() const {
  std::optional<uint8_t> idlest;
  for (uint8_t id = 0; id < processes_.size(); ++id) {
    if (processes_[id].stage != Stage::kFree) continue;
    if (!idlest || processes_[id].sentSlot < processes_[*idlest].sentSlot) idlest = id;
  }
  return idlest;
}

void Harq::Start(Block& block, uint64_t slot) {
  block.m_dci.m_harqProcess = FreeProcess().value();
  processes_[block.m_dci.m_harqProcess] = {Stage::kSent, slot, block};
}

std::optional<HarqOutcome> Harq::Feedback(uint8_t id, bool received, uint64_t slot) {
  Process& process = processes_.at(id);
  if (process.stage != Stage::kSent) return std::nullopt;
  const uint8_t retransmissions = process.block.m_dci.m_rv[0];
  const bool retry = !received && retransmissions < kMaxRetransmissions;
  process.stage = retry ? Stage::kFailed : Stage::kFree;
  return HarqOutcome{slot - process.sentSlot, retransmissions == 0, received, retry};
}

const Harq::Block* Harq::Failed() const {
  const Process* oldest = nullptr;
  for (const Process& process : processes_) {
    if (process.stage != Stage::kFailed) continue;
    if (!oldest || process.sentSlot < oldest->sentSlot) oldest = &process;
  }
  return oldest ? &oldest->block : nullptr;
}

Harq::Block Harq::Retransmit(uint32_t bitmap, uint64_t slot) {
  Process& process = processes_[Failed()->m_dci.m_harqProcess];
  process.stage = Stage::kSent;
  process.sentSlot = slot;
  process.block.m_dci.m_rbBitmap = bitmap;
  process.block.m_dci.m_ndi[0] = 0;
  ++process.block.m_dci.m_rv[0];
  // The MAC resends the whole block once for each PDU that is listed.
  process.block.m_rlcPduList.resize(1);
  return process.block;
}

}  // namespace mrr
