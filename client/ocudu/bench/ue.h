#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "channel.h"
#include "ocudu/scheduler/result/sched_result.h"
#include "ocudu/scheduler/scheduler_feedback_handler.h"
#include "traffic.h"

namespace mrr::bench {

// A UE and both ends of its bearer: it carries out the scheduler's grants, and answers them.
class Ue {
 public:
  Ue(uint32_t index, const Channel& channel, const Traffic& traffic, bool uplink)
      : index_(index), channel_(channel), traffic_(traffic), uplink_(uplink) {}

  void BeginSlot(uint64_t slot);

  const Traffic& traffic() const { return traffic_; }

  // Returns whether the block decoded.
  bool ReceivePdsch(const ocudu::dl_msg_alloc& grant);

  struct Pusch {
    ocudu::ul_crc_pdu_indication crc;
    std::optional<ocudu::ul_bsr_indication_message> report;
    std::optional<ocudu::uci_indication::uci_pdu> uci;
  };
  Pusch SendPusch(const ocudu::ul_sched_info& grant);

  ocudu::uci_indication::uci_pdu SendPucch(const ocudu::pucch_info& pucch) const;

 private:
  struct HarqProcess {
    Bytes payload;
    uint32_t reported_bytes = 0;
    double combined_sinr = 0;  // Chase combining adds up the SINRs of a block's transmissions
  };

  bool Transmit(HarqProcess& process, const ocudu::sch_mcs_description& mcs);
  template <typename Bits>
  void Acknowledge(Bits& bits, uint32_t count) const;
  ocudu::csi_report_data ChannelReport() const;
  ocudu::uci_indication::uci_pdu EmptyUci() const;

  uint32_t index_;
  Channel channel_;
  Traffic traffic_;
  bool uplink_;
  uint64_t slot_ = 0;
  std::array<HarqProcess, ocudu::MAX_NOF_HARQS> downlink_harq_;
  std::array<HarqProcess, ocudu::MAX_NOF_HARQS> uplink_harq_;
  std::map<uint64_t, std::vector<bool>> acks_;  // by the slot in which they are due
  uint32_t reported_bytes_ = 0;                 // in the last buffer status report that got through
};

}  // namespace mrr::bench
