#include "nr-uplink.h"

#include <ns3/nr-mac-short-bsr-ce.h>
#include <ns3/simulator.h>

#include <cmath>
#include <set>

#include "../cell/messages.h"

namespace mrr {
namespace {

using Dci = ns3::DciInfoElementTdma;

constexpr uint32_t kHeaderBytes = 5 + 3 + 2;  // a block's buffer status report, MAC's and RLC's
constexpr uint32_t kSmallestBlockBytes = 12;  // for which 5G-LENA writes a DCI
constexpr uint32_t kSubcarriersPerPrb = 12;
constexpr uint32_t kMostResPerPrb = 156;  // that TS 38.214 counts
constexpr uint32_t kSymbolsPerSlot = 14;
constexpr uint32_t kTopMcsOfTable2 = 27;  // table 1 has one more

double Milliseconds(ns3::Time time) { return time.GetNanoSeconds() / 1e6; }
double NowMs() { return Milliseconds(ns3::Simulator::Now()); }

// The service reads a SINR as the highest MCS that is 2 dB short of Shannon's limit. So this SINR
// stands for the MCS that 5G-LENA has chosen, whichever table its error model has.
double SinrDbFor(double bitsPerRe) {
  constexpr double kGapDb = 2;
  constexpr double kRoundingDb = 0.1;
  constexpr double kLowestBitsPerRe = 0.2344;  // MCS 0, below which the service sends nothing
  const double shannon = std::exp2(std::max(bitsPerRe, kLowestBitsPerRe)) - 1;
  return 10 * std::log10(shannon) + kGapDb + kRoundingDb;
}

// A group is reported as one queue, so it takes the class of its most urgent channel and the rates
// of all. Nothing if it has no channel.
std::optional<NrUplink::Channel> MergeGroup(const std::map<uint8_t, NrUplink::Channel>& channels,
                                            uint8_t group) {
  std::optional<NrUplink::Channel> merged;
  for (const auto& [id, channel] : channels) {
    if (channel.group != group) continue;
    if (!merged) {
      merged = channel;
      continue;
    }
    if (channel.qos.budgetMs < merged->qos.budgetMs) merged->qos = channel.qos;
    Rates& rates = merged->rates;
    rates.guaranteedBps += channel.rates.guaranteedBps;
    const bool limited = rates.maxBps > 0 && channel.rates.maxBps > 0;
    rates.maxBps = limited ? rates.maxBps + channel.rates.maxBps : 0;
  }
  return merged;
}

// The symbols of each UE, or nothing if the blocks cannot be granted.
std::optional<std::map<int64_t, uint32_t>> ReadSymbols(const v1::DecideResponse& reply,
                                                       const std::set<int64_t>& eligible,
                                                       uint32_t freeSymbols) {
  std::map<int64_t, uint32_t> symbolsOf;
  for (const v1::TransportBlock& block : reply.transport_blocks()) {
    const uint32_t symbols = block.rbs_size();
    if (!eligible.contains(block.subscriber()) || symbols > freeSymbols) return std::nullopt;
    if (!symbolsOf.emplace(block.subscriber(), symbols).second) return std::nullopt;
    freeSymbols -= symbols;
  }
  return symbolsOf;
}

}  // namespace

// A request or a report takes about one grant delay to reach the scheduler.
NrUplink::NrUplink(Service::Settings settings, NrCarrier carrier, ns3::Time grantDelay)
    : service_(std::move(settings)),
      carrier_(std::move(carrier)),
      hiddenDelayMs_(Milliseconds(grantDelay + carrier_.decodeLatency)) {
  WriteCell();
}

void NrUplink::AddChannel(uint16_t rnti, uint8_t id, const Channel& channel) {
  ues_.at(rnti).channels.insert_or_assign(id, channel);
}

void NrUplink::RemoveChannel(uint16_t rnti, uint8_t id) {
  if (const auto ue = ues_.find(rnti); ue != ues_.end()) ue->second.channels.erase(id);
}

void NrUplink::ReportRequest(uint16_t rnti) {
  const auto ue = ues_.find(rnti);
  if (ue == ues_.end()) return;
  ue->second.requested = true;
  ue->second.buffers.Request(NowMs());
}

void NrUplink::ReportBuffers(uint16_t rnti, const std::vector<uint8_t>& levels) {
  if (const auto ue = ues_.find(rnti); ue != ues_.end()) ue->second.unreadLevels = levels;
}

void NrUplink::StartSlot(uint64_t slot, uint32_t leadSlots,
                         const std::vector<ns3::UlHarqInfo>& feedback) {
  service_.request().set_slot(slot);
  service_.request().mutable_cell()->set_grant_delay_slots(leadSlots);
  slotStart_ = ns3::Simulator::Now() + carrier_.slot * leadSlots;

  for (const ns3::UlHarqInfo& answer : feedback) {
    const auto found = ues_.find(answer.m_rnti);
    if (found == ues_.end()) continue;  // it left while the block was being decoded
    Ue& ue = found->second;
    const auto outcome = ue.harq.Read(answer, ue.info->m_ulHarq, slot, carrier_.harqEnabled);
    if (outcome) service_.Report(*outcome);
  }
  for (auto& [rnti, ue] : ues_) {
    ReadBuffers(ue);
    ShowDemand(ue);
  }
}

void NrUplink::ReadBuffers(Ue& ue) {
  ue.buffers.Advance(NowMs());
  if (ue.unreadLevels.empty()) return;
  std::array<UplinkBuffers::Range, UplinkBuffers::kGroups> ranges{};
  for (uint8_t group = 0; group < ranges.size(); ++group) {
    const uint8_t level = ue.unreadLevels.at(group);
    if (level == 0) continue;
    ranges[group].leastBytes = ns3::NrMacShortBsrCe::FromLevelToBytes(level - 1) + 1;
    ranges[group].mostBytes = ns3::NrMacShortBsrCe::FromLevelToBytes(level);
  }
  ue.buffers.Report(ranges, NowMs());
  ue.unreadLevels.clear();
}

// 5G-LENA offers symbols only to UEs whose buffers it believes to hold something, and its PF plans
// by them when the service does not. It reads only their sum, so one group holds it all.
void NrUplink::ShowDemand(const Ue& ue) {
  uint32_t bytes = 0;
  for (uint8_t group = 0; group < UplinkBuffers::kGroups; ++group) {
    bytes += ue.buffers.WaitingBytes(group);
  }
  if (bytes > 0 || ue.requested) bytes = std::max(bytes + kHeaderBytes, kSmallestBlockBytes);
  for (const auto& [id, group] : ue.info->m_ulLCG) {
    if (group->NumOfLC() == 0) continue;
    group->UpdateInfo(bytes);
    bytes = 0;
  }
}

uint32_t NrUplink::ResPerSymbol() const {
  return carrier_.UsablePrbs() * (kSubcarriersPerPrb - carrier_.amc->GetNumRefScPerRb());
}

// As in the downlink, an RB is one symbol across the band. The API sizes uplink blocks from PRBs,
// so a symbol is described as the few whole-slot PRBs that hold as many resource elements.
void NrUplink::WriteCell() {
  service_.request().set_slot_seconds(Milliseconds(carrier_.slot) / 1000);
  v1::Cell& cell = *service_.request().mutable_cell();
  cell.set_uplink(true);
  cell.set_granularity(v1::GRANULARITY_SLOT);
  cell.set_nr_mcs_table(carrier_.amc->GetMaxMcs() == kTopMcsOfTable2 ? 2 : 1);
  cell.set_keep_expired(true);
  cell.set_header_bytes(kHeaderBytes);
  const uint32_t prbsPerRb = (ResPerSymbol() + kMostResPerPrb - 1) / kMostResPerPrb;
  cell.set_data_res_per_prb(ResPerSymbol() / prbsPerRb);
  for (uint32_t rb = 0; rb < RbCount(); ++rb) cell.add_rb_sizes(prbsPerRb);
  // Symbols that a slot lacks are reserved RBs, so they must not shrink the other RBs too.
  for (const std::string& kind : carrier_.pattern) {
    cell.add_uplink_symbols(kind == "UL" || kind == "F" ? kSymbolsPerSlot : 0);
  }
}

void NrUplink::WriteSubscriber(const Ue& ue, bool blocked) {
  const ns3::NrMacSchedulerUeInfo& info = *ue.info;
  const uint32_t slotBytes =
      carrier_.amc->GetPayloadSize(info.m_ulMcs, 1, carrier_.UsablePrbs() * RbCount());
  v1::Subscriber& entry = *service_.request().add_subscribers();
  entry.set_id(info.m_rnti);
  entry.add_sinr_db(SinrDbFor(8.0 * slotBytes / (ResPerSymbol() * RbCount())));
  entry.set_layers(info.m_ulRank);
  entry.set_blocked(blocked);
  entry.set_scheduling_request(ue.requested);
  entry.set_free_harq_processes(carrier_.harqProcesses - info.m_ulHarq.Size());
  for (uint8_t group = 0; group < UplinkBuffers::kGroups; ++group) WriteGroup(ue, group);
}

// A group goes as packets, one for each burst. As a bearer, the end of a burst that was held back
// would seem to the service to be part of the next one, and would wait for that one's deadline.
void NrUplink::WriteGroup(const Ue& ue, uint8_t group) {
  const std::optional<Channel> merged = MergeGroup(ue.channels, group);
  if (!merged) return;
  const uint16_t rnti = ue.info->m_rnti;
  v1::DecideRequest& request = service_.request();
  AddFlowOfPackets(rnti, group, merged->qos, merged->rates, request)
      .set_sent_bytes(ue.buffers.SentBytes(group));

  const double slotMs = Milliseconds(carrier_.slot);
  const double budgetSlots = std::max((merged->qos.budgetMs - hiddenDelayMs_) / slotMs, 1.0);
  for (const UplinkBuffers::Burst& burst : ue.buffers.WaitingBursts(group)) {
    const double ageSlots = (Milliseconds(slotStart_) - burst.arrivalMs) / slotMs;
    v1::Packet& packet = AddPacket(rnti, group, burst.serial, request);
    packet.set_arrival(std::max(request.slot() - ageSlots, 0.0));
    packet.set_expiry(packet.arrival() + budgetSlots);
    packet.set_length_bytes(burst.grantedBytes + burst.leftBytes);
    packet.set_sent_bits(8.0 * burst.grantedBytes);
    packet.set_reward(packet.length_bytes() * merged->qos.rewardPerByte);
  }
}

std::optional<NrUplink::BeamSymbols> NrUplink::Assign(uint32_t symbols, const ActiveUes& active) {
  std::set<int64_t> eligible;
  for (const auto& [beam, ues] : active) {
    for (const auto& [info, bytes] : ues) eligible.insert(info->m_rnti);
  }
  v1::DecideRequest& request = service_.request();
  ClearSnapshot(request);
  for (const auto& [rnti, ue] : ues_) WriteSubscriber(ue, !eligible.contains(rnti));
  for (uint32_t rb = symbols; rb < RbCount(); ++rb) request.add_reserved_rbs(rb);

  std::optional<std::map<int64_t, uint32_t>> symbolsOf;
  const bool planned = service_.Ask([&](const v1::DecideResponse& reply) {
    symbolsOf = ReadSymbols(reply, eligible, symbols);
    return symbolsOf.has_value();
  });
  if (!planned) return std::nullopt;

  BeamSymbols beamSymbols;
  for (const auto& [beam, ues] : active) {
    for (const auto& [info, bytes] : ues) {
      const uint32_t given = (*symbolsOf)[info->m_rnti];
      GiveSymbols(*info, given);
      beamSymbols[beam] += given;
    }
  }
  return beamSymbols;
}

// 5G-LENA writes the DCI from this list, which names each RBG once for each symbol.
void NrUplink::GiveSymbols(ns3::NrMacSchedulerUeInfo& ue, uint32_t symbols) const {
  for (uint16_t rbg = 0; rbg < carrier_.rbgs.size(); ++rbg) {
    if (carrier_.rbgs[rbg]) ue.m_ulRBG.insert(ue.m_ulRBG.end(), symbols, rbg);
  }
}

void NrUplink::Note(const ns3::SlotAllocInfo& allocation) {
  for (const auto& part : allocation.m_varTtiAllocInfo) {
    const Dci& dci = *part.m_dci;
    if (dci.m_type != Dci::DATA) continue;
    Ue& ue = ues_.at(dci.m_rnti);
    ue.harq.Sent(dci, allocation.m_sfnSf.Normalize());
    const bool isRetransmission = dci.m_ndi == 0;
    if (isRetransmission) continue;
    const ns3::Time end =
        slotStart_ + carrier_.slot * (dci.m_symStart + dci.m_numSym) / carrier_.symbols;
    ue.buffers.Grant(dci.m_tbSize - kHeaderBytes, Milliseconds(end + carrier_.decodeLatency));
    ue.requested = false;
  }
}

}  // namespace mrr
