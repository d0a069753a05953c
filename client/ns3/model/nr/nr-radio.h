#pragma once

#include <ns3/nr-mac-scheduler-ue-info.h>

#include <map>

#include "../cell/downlink.h"
#include "harq-log.h"
#include "nr-carrier.h"

namespace mrr {

// A gNB points one analogue beam at a time, so UEs share a slot in time. An RB is one data symbol
// across the band, and a level is an MCS plus 1.
Band NrBand(const NrCarrier& carrier);

// NR's side of a downlink: link adaptation's results, HARQ processes and DCIs.
class NrRadio {
 public:
  NrRadio(Downlink& downlink, NrCarrier carrier)
      : downlink_(downlink), carrier_(std::move(carrier)) {}

  void AddSubscriber(const ns3::UePtr& info);
  void RemoveSubscriber(uint16_t rnti);

  // `slot` is the first that could answer the feedback.
  void Report(const ns3::DlHarqInfo& feedback, const ns3::SfnSf& slot);

  // Adds new data to the free symbols of a downlink allocation. An uplink one is only noted.
  void Fill(ns3::SlotAllocInfo& allocation);

 private:
  struct Ue {
    ns3::UePtr info;
    HarqLog harq;
  };

  uint8_t FirstUplinkSymbol(const ns3::SlotAllocInfo& allocation) const;
  ns3::VarTtiAllocInfo WriteDci(const Block& block, uint8_t firstSymbol);

  Downlink& downlink_;
  NrCarrier carrier_;
  std::map<uint16_t, Ue> ues_;                      // by RNTI
  std::map<uint64_t, uint8_t> firstUplinkSymbols_;  // by slot: a flexible one's uplink comes first
};

}  // namespace mrr
