#include "uplink-buffers.h"

#include <algorithm>

namespace mrr {
namespace {

// Asked for on top of a range's bottom. It covers every range up to 2,014 bytes, so a lone IP
// packet never needs a second grant.
constexpr uint32_t kMarginBytes = 568;

uint32_t Less(uint32_t bytes, uint32_t takenBytes) { return bytes - std::min(bytes, takenBytes); }

}  // namespace

uint32_t UplinkBuffers::Group::MostBytes() const {
  uint32_t bytes = 0;
  for (const Burst& burst : bursts) bytes += burst.leftBytes;
  return bytes;
}

void UplinkBuffers::Group::TakeFromHead(uint32_t bytes) {
  while (!bursts.empty() && bursts.front().leftBytes <= bytes) {
    bytes -= bursts.front().leftBytes;
    bursts.pop_front();
  }
  if (bursts.empty()) return;
  bursts.front().leftBytes -= bytes;
  bursts.front().grantedBytes += bytes;
}

void UplinkBuffers::Group::TakeFromTail(uint32_t bytes) {
  while (!bursts.empty() && bursts.back().leftBytes <= bytes) {
    bytes -= bursts.back().leftBytes;
    bursts.pop_back();
  }
  if (!bursts.empty()) bursts.back().leftBytes -= bytes;
}

// 5G-LENA's UE splits a block equally among its channels that have data, whatever their priority.
void UplinkBuffers::Grant(uint32_t payloadBytes, double decodedMs) {
  const auto isBusy = [](const Group& group) { return !group.bursts.empty(); };
  const uint32_t busyGroups = std::count_if(groups_.begin(), groups_.end(), isBusy);
  Block block{decodedMs, {}};
  for (uint8_t id = 0; id < kGroups; ++id) {
    Group& group = groups_[id];
    if (!isBusy(group)) continue;
    const uint32_t shareBytes = payloadBytes / busyGroups;
    block.shareBytes[id] = shareBytes;
    group.sentBytes += std::min(shareBytes, group.MostBytes());
    group.leastBytes = Less(group.leastBytes, shareBytes);
    group.TakeFromHead(shareBytes);
  }
  underWay_.push_back(block);
}

void UplinkBuffers::Advance(double nowMs) {
  while (!underWay_.empty() && underWay_.front().decodedMs <= nowMs) underWay_.pop_front();
}

void UplinkBuffers::Request(double nowMs) {
  const auto isEmpty = [](const Group& group) { return group.leastBytes == 0; };
  if (std::all_of(groups_.begin(), groups_.end(), isEmpty)) lastHeardMs_ = nowMs;
}

// A report narrows what was known, unless it shows more than can have been left. Both guesses err
// on the safe side: a burst came just after the last news, and it is the newest that was too long.
void UplinkBuffers::Report(const std::array<Range, kGroups>& ranges, double nowMs) {
  for (uint8_t id = 0; id < kGroups; ++id) {
    Group& group = groups_[id];
    const uint32_t leastBytes = Less(ranges[id].leastBytes, GrantedBytes(id));
    const uint32_t mostBytes = Less(ranges[id].mostBytes, GrantedBytes(id));
    const uint32_t knownBytes = group.MostBytes();
    if (leastBytes > knownBytes) {
      group.bursts.push_back({nextSerial_++, lastHeardMs_, 0, mostBytes - knownBytes});
    } else {
      group.TakeFromTail(Less(knownBytes, mostBytes));
    }
    group.leastBytes = std::clamp(group.leastBytes, leastBytes, mostBytes);
  }
  lastHeardMs_ = nowMs;
}

uint32_t UplinkBuffers::WaitingBytes(uint8_t id) const {
  const Group& group = groups_[id];
  if (group.leastBytes == 0) return 0;  // a block that is under way will tell if any are left
  return std::min(group.leastBytes + kMarginBytes, group.MostBytes());
}

uint32_t UplinkBuffers::GrantedBytes(uint8_t id) const {
  uint32_t bytes = 0;
  for (const Block& block : underWay_) bytes += block.shareBytes[id];
  return bytes;
}

std::vector<UplinkBuffers::Burst> UplinkBuffers::WaitingBursts(uint8_t id) const {
  Group waiting = groups_[id];
  waiting.TakeFromTail(waiting.MostBytes() - WaitingBytes(id));
  return {waiting.bursts.begin(), waiting.bursts.end()};
}

}  // namespace mrr
