#include "order.h"

#include <algorithm>
#include <cmath>

namespace mrr {
namespace {

// Transport block sizes come in steps of up to a 32nd (TS 38.214, section 5.1.3.2), so our count of
// a block's PRBs can differ from OCUDU's by that much.
constexpr double kSizeStep = 1.0 / 32;

struct Block {
  const UeView* ue = nullptr;
  uint32_t bytes = 0;
  uint32_t wanted_bytes = 0;

  double prbs() const { return bytes / ue->bytes_per_prb; }
};

// The ranking's UEs in its order, with no more bytes than one block could carry.
std::vector<Block> ReadRanking(const v1::DecideResponse& reply, const SlotView& slot) {
  std::vector<Block> blocks;
  for (const v1::Candidate& candidate : reply.ranking()) {
    const auto ue = std::find_if(slot.ues.begin(), slot.ues.end(), [&](const UeView& view) {
      return view.id == candidate.subscriber();
    });
    if (ue == slot.ues.end() || candidate.wanted_bytes() == 0) continue;
    const uint64_t most_bytes = std::ceil(ue->max_prbs * ue->bytes_per_prb * (1 + kSizeStep));
    Block& block = blocks.emplace_back(Block{&*ue});
    block.wanted_bytes = std::min(candidate.wanted_bytes(), most_bytes);
    block.bytes = std::min<uint64_t>(candidate.planned_bytes(), block.wanted_bytes);
  }
  return blocks;
}

// The server plans in groups of PRBs, and OCUDU allocates single ones. What that frees goes to the
// most important UEs that want more, unless it is within the error of our count.
void ShareSparePrbs(std::vector<Block>& blocks, uint32_t band_prbs) {
  double spare_prbs = band_prbs;
  for (const Block& block : blocks) spare_prbs -= block.prbs();
  for (Block& block : blocks) {
    if (spare_prbs <= kSizeStep * band_prbs) return;
    const uint32_t spare_bytes = std::ceil(spare_prbs * block.ue->bytes_per_prb);
    const uint32_t more_bytes = std::min(spare_bytes, block.wanted_bytes - block.bytes);
    block.bytes += more_bytes;
    spare_prbs -= more_bytes / block.ue->bytes_per_prb;
  }
}

}  // namespace

std::vector<Ask> OrderAsks(const v1::DecideResponse& reply, const SlotView& slot,
                           uint32_t band_prbs) {
  std::vector<Block> blocks = ReadRanking(reply, slot);
  ShareSparePrbs(blocks, band_prbs);

  const auto is_served = [](const Block& block) { return block.bytes > 0; };
  const auto is_smaller = [](const Block& a, const Block& b) { return a.prbs() < b.prbs(); };
  const auto runners_up = std::stable_partition(blocks.begin(), blocks.end(), is_served);
  std::stable_sort(blocks.begin(), runners_up, is_smaller);

  std::vector<Ask> asks;
  for (auto block = blocks.begin(); block != runners_up; ++block) {
    asks.push_back({block->ue->id, block->bytes});
  }
  if (!asks.empty()) {
    // The largest block asks for all that it could use, to take the PRBs of one that is refused.
    // If the asks fell just short of the band, OCUDU would take a runner-up and give it an equal
    // share out of this block, so the ask also covers the error of our count.
    const Block& largest = *(runners_up - 1);
    const double error_prbs = runners_up == blocks.end() ? 0 : 2 * kSizeStep * band_prbs;
    const uint32_t error_bytes = std::ceil(error_prbs * largest.ue->bytes_per_prb);
    asks.back().bytes = std::max(largest.wanted_bytes, largest.bytes + error_bytes);
  }
  for (auto block = runners_up; block != blocks.end() && asks.size() < kMostUesOffered; ++block) {
    asks.push_back({block->ue->id, block->wanted_bytes});
  }
  return asks;
}

}  // namespace mrr
