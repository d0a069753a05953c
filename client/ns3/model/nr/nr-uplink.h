#pragma once

#include <ns3/nr-mac-scheduler-ns3.h>

#include <map>
#include <optional>
#include <vector>

#include "../cell/qos.h"
#include "../link/service.h"
#include "harq-log.h"
#include "nr-carrier.h"
#include "uplink-buffers.h"

namespace mrr {

// One NR cell's uplink: it follows the UEs' reports, and has the service share out each slot's
// symbols. 5G-LENA still does the retransmissions, the link adaptation and the DCIs.
class NrUplink {
 public:
  using ActiveUes = ns3::NrMacSchedulerNs3::ActiveUeMap;
  using BeamSymbols = ns3::NrMacSchedulerNs3::BeamSymbolMap;

  struct Channel {
    uint8_t group;
    Qos qos;
    Rates rates;
  };

  // `grantDelay` is the usual time from planning a slot to its start.
  NrUplink(Service::Settings settings, NrCarrier carrier, ns3::Time grantDelay);

  void AddSubscriber(const ns3::UePtr& info) { ues_[info->m_rnti].info = info; }
  void RemoveSubscriber(uint16_t rnti) { ues_.erase(rnti); }
  void AddChannel(uint16_t rnti, uint8_t id, const Channel& channel);
  void RemoveChannel(uint16_t rnti, uint8_t id);

  void ReportRequest(uint16_t rnti);
  void ReportBuffers(uint16_t rnti, const std::vector<uint8_t>& levels);

  // Comes before 5G-LENA plans `slot`, which begins in `leadSlots`.
  void StartSlot(uint64_t slot, uint32_t leadSlots, const std::vector<ns3::UlHarqInfo>& feedback);

  // Gives up to `symbols` to the UEs that may have a new block. Nothing if the service did not.
  std::optional<BeamSymbols> Assign(uint32_t symbols, const ActiveUes& active);

  // Takes note of the slot's grants, whoever planned them.
  void Note(const ns3::SlotAllocInfo& allocation);

  Service& service() { return service_; }

 private:
  struct Ue {
    ns3::UePtr info;
    std::map<uint8_t, Channel> channels;
    UplinkBuffers buffers;
    std::vector<uint8_t> unreadLevels;  // its newest buffer status report
    bool requested = false;             // a scheduling request awaits its grant
    HarqLog harq;
  };

  static void ReadBuffers(Ue& ue);
  static void ShowDemand(const Ue& ue);
  void WriteCell();
  void WriteSubscriber(const Ue& ue, bool blocked);
  void WriteGroup(const Ue& ue, uint8_t group);
  void GiveSymbols(ns3::NrMacSchedulerUeInfo& ue, uint32_t symbols) const;
  uint32_t RbCount() const { return carrier_.symbols - carrier_.uplinkControlSymbols; }
  uint32_t ResPerSymbol() const;

  Service service_;
  NrCarrier carrier_;
  double hiddenDelayMs_;
  std::map<uint16_t, Ue> ues_;  // by RNTI
  ns3::Time slotStart_;         // of the slot that is being planned
};

}  // namespace mrr
