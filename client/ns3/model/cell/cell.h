// A cell's downlink as both stacks show it to the service.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "qos.h"
#include "rlc-queue.h"

namespace mrr {

// Logical channels below this carry signalling.
constexpr uint8_t kFirstDataChannel = 3;

struct Bearer {
  Qos qos;
  RlcQueue queue;
  Rates rates = {};
};

struct Subscriber {
  std::map<uint8_t, Bearer> bearers;  // by logical channel

  // The stack sets the rest before each slot. A level is its own rung of link adaptation, from 1
  // for the safest. An RB of level 0 may not be used.
  std::vector<uint8_t> levels;
  uint8_t layers = 1;
  bool blocked = false;  // it has its block for this slot, or no HARQ process for one
  std::optional<uint32_t> freeHarqProcesses;  // nothing without HARQ
};

// Bit k stands for RB k.
using RbSet = uint32_t;

int CountRbs(RbSet rbs);

// Those of `freeRbs` that the subscriber may use, best first.
std::vector<int> BestRbs(const Subscriber& subscriber, RbSet freeRbs);

RbSet FirstRbs(const std::vector<int>& rbs, size_t count);

// The RBs, which are whatever the stack hands out, and what they carry.
class Band {
 public:
  using BlockSize = std::function<uint32_t(uint8_t level, uint8_t layers, int rbs)>;

  int rbCount = 0;
  double slotMs = 1;
  BlockSize blockBytes;
  uint32_t pduHeaderBytes = 0;            // what the MAC adds to each RLC PDU
  std::vector<uint32_t> downlinkSymbols;  // the TDD pattern, if there is one

  // Block sizes are not quite linear in RBs. This is the most that holds for any number of them.
  double RbRateBps(uint8_t level, uint8_t layers) const;

 private:
  mutable std::map<std::pair<uint8_t, uint8_t>, double> knownRatesBps_;
};

struct Cell {
  Band band;
  std::map<uint16_t, Subscriber> subscribers;  // by RNTI
};

}  // namespace mrr
