#include "slot-plan.h"

#include <algorithm>
#include <tuple>

namespace mrr {
namespace {

// The level of the block's worst RB, or a lower one if that still carries all that is queued:
// what would be padding buys fewer retransmissions.
uint8_t ChooseLevel(const Band& band, const Subscriber& subscriber, RbSet rbs) {
  uint8_t level = UINT8_MAX;
  for (int rb = 0; rb < band.rbCount; ++rb) {
    if (rbs >> rb & 1) level = std::min(level, subscriber.levels[rb]);
  }
  uint32_t neededBytes = 0;
  for (const auto& entry : subscriber.bearers) neededBytes += entry.second.queue.NeededBytes();
  const int count = CountRbs(rbs);
  while (level > 1 && band.blockBytes(level - 1, subscriber.layers, count) >= neededBytes) --level;
  return level;
}

// Cuts `shares` down to `room`, or tops them up to it: the most valuable bearers first.
void FitShares(const Subscriber& subscriber, uint32_t room, std::vector<SlotPlan::Share>& shares) {
  const size_t planned = shares.size();
  for (const auto& [channel, bearer] : subscriber.bearers) {
    const auto same = [channel = channel](const auto& share) { return share.first == channel; };
    if (std::none_of(shares.begin(), shares.end(), same)) shares.emplace_back(channel, 0);
  }
  const auto bearerOf = [&](const auto& share) -> const Bearer& {
    return subscriber.bearers.at(share.first);
  };
  std::stable_sort(shares.begin() + planned, shares.end(), [&](const auto& a, const auto& b) {
    return bearerOf(a).qos.rewardPerByte > bearerOf(b).qos.rewardPerByte;
  });

  for (auto& share : shares) {
    share.second = std::min({share.second, bearerOf(share).queue.NeededBytes(), room});
    room -= share.second;
  }
  for (auto& share : shares) {
    if (bearerOf(share).rates.maxBps > 0) continue;  // the service keeps its account
    const uint32_t more = std::min(bearerOf(share).queue.NeededBytes() - share.second, room);
    share.second += more;
    room -= more;
  }
  SlotPlan::Share& first = shares.front();
  if (first.second == bearerOf(first).queue.NeededBytes()) first.second += room;
}

}  // namespace

void SlotPlan::AddSignalling() {
  for (const auto& [rnti, subscriber] : cell_.subscribers) {
    std::vector<Share> shares;
    for (const auto& [channel, bearer] : subscriber.bearers) {
      const uint32_t bytes = bearer.queue.NeededBytes();
      if (channel < kFirstDataChannel && bytes > 0) shares.emplace_back(channel, bytes);
    }
    if (!shares.empty()) AddEnough(rnti, shares);
  }
}

void SlotPlan::AddLocally() {
  std::vector<std::tuple<double, uint16_t, Share>> queues;
  for (const auto& [rnti, subscriber] : cell_.subscribers) {
    double bandBps = 0;
    for (const uint8_t level : subscriber.levels) {
      bandBps += cell_.band.RbRateBps(level, subscriber.layers);
    }
    for (const auto& [channel, bearer] : subscriber.bearers) {
      if (const uint32_t bytes = bearer.queue.NeededBytes(); bytes > 0) {
        queues.emplace_back(-bearer.qos.rewardPerByte * bandBps, rnti, Share{channel, bytes});
      }
    }
  }
  std::sort(queues.begin(), queues.end());
  for (const auto& [rank, rnti, share] : queues) AddEnough(rnti, {share});
}

void SlotPlan::Add(uint16_t rnti, RbSet rbs, std::vector<Share> shares) {
  Subscriber& subscriber = cell_.subscribers.at(rnti);
  const uint8_t level = ChooseLevel(cell_.band, subscriber, rbs);
  Block block{rnti, rbs, level, cell_.band.blockBytes(level, subscriber.layers, CountRbs(rbs)), {}};
  FitShares(subscriber, block.sizeBytes, shares);
  for (const auto& [channel, bytes] : shares) {
    for (const uint32_t pduBytes : subscriber.bearers.at(channel).queue.Send(bytes)) {
      block.pdus.push_back({channel, pduBytes});
    }
  }
  if (block.pdus.empty()) return;  // too small for a header and a byte

  freeRbs_ &= ~rbs;
  subscriber.blocked = true;
  blocks_.push_back(std::move(block));
}

// Adds a block on the fewest RBs that carry `shares`, or failing that on those that carry most.
void SlotPlan::AddEnough(uint16_t rnti, const std::vector<Share>& shares) {
  const Subscriber& subscriber = cell_.subscribers.at(rnti);
  if (subscriber.blocked) return;
  uint32_t neededBytes = 0;
  for (const auto& share : shares) neededBytes += share.second;

  const std::vector<int> rbs = BestRbs(subscriber, freeRbs_);
  size_t bestCount = 0;
  uint32_t bestBytes = 0;
  for (size_t count = 1; count <= rbs.size() && bestBytes < neededBytes; ++count) {
    const uint8_t level = subscriber.levels[rbs[count - 1]];
    const uint32_t bytes = cell_.band.blockBytes(level, subscriber.layers, count);
    if (bytes > bestBytes) std::tie(bestCount, bestBytes) = std::pair(count, bytes);
  }
  if (bestCount > 0) Add(rnti, FirstRbs(rbs, bestCount), shares);
}

}  // namespace mrr
