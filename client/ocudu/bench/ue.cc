#include "ue.h"

#include <cmath>

#include "cell.h"

namespace mrr::bench {
namespace {

using namespace ocudu;
using Uci = uci_indication::uci_pdu;

constexpr uint32_t kSegmentHeaderBytes = 4;  // of RLC's unacknowledged mode, with a 12-bit number
constexpr uint32_t kUplinkHeaderBytes = 11;  // that, a MAC subheader and a buffer status report
// Control channels never fail here. Of two PUCCHs that a UE might have sent, OCUDU believes the
// stronger.
constexpr float kPucchSinrDb = 20;
constexpr float kRequestSinrDb = kPucchSinrDb + 1;

}  // namespace

void Ue::BeginSlot(uint64_t slot) {
  slot_ = slot;
  channel_.NextSlot();
  traffic_.Advance(slot * kSlotSeconds);
  acks_.erase(acks_.begin(), acks_.lower_bound(slot));
}

bool Ue::ReceivePdsch(const dl_msg_alloc& grant) {
  const pdsch_codeword& codeword = grant.pdsch_cfg.codewords.front();
  HarqProcess& process = downlink_harq_[grant.pdsch_cfg.harq_id];
  if (codeword.new_data) {
    uint32_t bytes = 0;
    for (const dl_msg_lc_info& part : grant.tb_list.front().lc_chs_to_sched) {
      if (part.lcid == kChannel) bytes += part.sched_bytes;
    }
    if (bytes < traffic_.queued_bytes()) bytes -= std::min(bytes, kSegmentHeaderBytes);
    process = {traffic_.Take(bytes)};
  }
  const bool decoded = Transmit(process, codeword.mcs_descr);
  acks_[slot_ + grant.context.k1].push_back(decoded);
  return decoded;
}

Ue::Pusch Ue::SendPusch(const ul_sched_info& grant) {
  const pusch_information& pusch = grant.pusch_cfg;
  HarqProcess& process = uplink_harq_[pusch.harq_id];
  if (pusch.new_data) {
    const uint32_t size_bytes = pusch.tb_size_bytes.value();
    process = {traffic_.Take(size_bytes - std::min(size_bytes, kUplinkHeaderBytes))};
    process.reported_bytes = traffic_.queued_bytes();
  }

  Pusch sent{};
  sent.crc.rnti = pusch.rnti;
  sent.crc.ue_index = to_du_ue_index(index_);
  sent.crc.harq_id = pusch.harq_id;
  sent.crc.ul_sinr_dB = channel_.sinr_db();
  sent.crc.tb_crc_success = Transmit(process, pusch.mcs_descr);
  if (sent.crc.tb_crc_success) {
    reported_bytes_ = process.reported_bytes;
    sent.report = {kCell, sent.crc.ue_index, pusch.rnti, bsr_format::LONG_BSR, {}};
    sent.report->reported_lcgs.push_back({kGroup, reported_bytes_});
  }
  if (grant.uci) {
    sent.uci = EmptyUci();
    auto& uci = sent.uci->pdu.emplace<Uci::uci_pusch_pdu>();
    if (grant.uci->harq) Acknowledge(uci.harqs, grant.uci->harq->harq_ack_nof_bits);
    if (grant.uci->csi) uci.csi = ChannelReport();
  }
  return sent;
}

Uci Ue::SendPucch(const pucch_info& pucch) const {
  const bool may_request = pucch.uci_bits.sr_bits != sr_nof_bits::no_sr;
  const bool requests = may_request && uplink_ && traffic_.queued_bytes() > 0 && !reported_bytes_;
  const uint32_t ack_bits = pucch.uci_bits.harq_ack_nof_bits;
  Uci sent = EmptyUci();
  if (pucch.format() == pucch_format::FORMAT_1) {
    // A UE asks for a grant by sending on the request's own resource, and is otherwise silent
    // there.
    auto& uci = sent.pdu.emplace<Uci::uci_pucch_f0_or_f1_pdu>();
    uci.sr_detected = requests;
    if (may_request && !requests) {
      uci.harqs.resize(ack_bits, mac_harq_ack_report_status::dtx);
      return sent;
    }
    Acknowledge(uci.harqs, ack_bits);
    uci.ul_sinr_dB = requests ? kRequestSinrDb : kPucchSinrDb;
    return sent;
  }
  auto& uci = sent.pdu.emplace<Uci::uci_pucch_f2_or_f3_or_f4_pdu>();
  uci.ul_sinr_dB = kPucchSinrDb;
  Acknowledge(uci.harqs, ack_bits);
  uci.sr_info.resize(may_request ? 1 : 0);
  if (requests) uci.sr_info.set(0);
  if (pucch.csi_rep_cfg) uci.csi = ChannelReport();
  return sent;
}

bool Ue::Transmit(HarqProcess& process, const sch_mcs_description& mcs) {
  process.combined_sinr += std::pow(10, channel_.sinr_db() / 10);
  if (!channel_.Decodes(mcs.get_spectral_efficiency(), process.combined_sinr)) return false;
  traffic_.Receive(process.payload, (slot_ + 1) * kSlotSeconds);
  process.payload = {};
  return true;
}

template <typename Bits>
void Ue::Acknowledge(Bits& bits, uint32_t count) const {
  bits.resize(count, mac_harq_ack_report_status::nack);
  const auto due = acks_.find(slot_);
  if (due == acks_.end()) return;
  for (uint32_t bit = 0; bit < count && bit < due->second.size(); ++bit) {
    if (due->second[bit]) bits[bit] = mac_harq_ack_report_status::ack;
  }
}

csi_report_data Ue::ChannelReport() const {
  csi_report_data report{};
  report.ri = kLayers;
  report.pmi = pmi_two_antenna_port{0};
  report.first_tb_wideband_cqi = channel_.Cqi();
  report.valid = true;
  return report;
}

Uci Ue::EmptyUci() const {
  Uci uci{};
  uci.ue_index = to_du_ue_index(index_);
  uci.crnti = to_rnti(kFirstRnti + index_);
  return uci;
}

}  // namespace mrr::bench
