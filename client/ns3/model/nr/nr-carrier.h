#pragma once

#include <ns3/nr-amc.h>
#include <ns3/nstime.h>

#include <algorithm>
#include <string>
#include <vector>

namespace mrr {

// One direction of one bandwidth part, as the gNB has set it up.
struct NrCarrier {
  ns3::Ptr<const ns3::NrAmc> amc;
  ns3::Time slot;
  ns3::Time decodeLatency;
  std::vector<std::string> pattern;  // each slot's kind: DL, S, F or UL
  std::vector<bool> rbgs;            // false where notched
  uint32_t prbsPerRbg;
  uint8_t symbols;
  uint8_t downlinkControlSymbols;
  uint8_t uplinkControlSymbols;
  uint8_t bwpId;
  uint8_t tpc;
  uint8_t harqProcesses;
  bool harqEnabled;

  uint32_t UsablePrbs() const { return std::count(rbgs.begin(), rbgs.end(), true) * prbsPerRbg; }
};

}  // namespace mrr
