#include "channel.h"

#include <cmath>
#include <iterator>

namespace mrr::bench {
namespace {

// From near the cell's edge to its centre: about CQI 6 to 14.
constexpr double kLowestMeanSinrDb = 9;
constexpr double kHighestMeanSinrDb = 24;
// The slow, shallow fading that is left over 100 MHz at walking pace.
constexpr double kFadingDeviationDb = 2;
constexpr double kFadingSeconds = 0.2;
// A block fails a tenth of the time at this distance from Shannon's limit. The odds of a failure
// fall tenfold with each further decibel.
constexpr double kShannonGapDb = 2;
constexpr double kOddsAtGap = 1.0 / 9;

// TS 38.214, table 5.2.2.1-3, from CQI 1 up.
constexpr double kCqiBitsPerRe[] = {0.1523, 0.3770, 0.8770, 1.4766, 1.9141, 2.4063, 2.7305, 3.3223,
                                    3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063};

double NeededSinrDb(double bits_per_re) {
  return 10 * std::log10(std::exp2(bits_per_re) - 1) + kShannonGapDb;
}

}  // namespace

Channel::Channel(std::seed_seq& seed, double slot_seconds)
    : random_(seed), memory_(std::exp(-slot_seconds / kFadingSeconds)) {
  mean_sinr_db_ = std::uniform_real_distribution(kLowestMeanSinrDb, kHighestMeanSinrDb)(random_);
  fading_db_ = kFadingDeviationDb * normal_(random_);
}

void Channel::NextSlot() {
  const double news_db = kFadingDeviationDb * std::sqrt(1 - memory_ * memory_) * normal_(random_);
  fading_db_ = memory_ * fading_db_ + news_db;
  luck_ = std::uniform_real_distribution()(random_);
}

uint32_t Channel::Cqi() const {
  uint32_t cqi = 0;
  while (cqi < std::size(kCqiBitsPerRe) && NeededSinrDb(kCqiBitsPerRe[cqi]) <= sinr_db()) ++cqi;
  return cqi;
}

bool Channel::Decodes(double bits_per_re, double combined_sinr) const {
  const double margin_db = 10 * std::log10(combined_sinr) - NeededSinrDb(bits_per_re);
  const double odds_of_failure = kOddsAtGap * std::pow(10, -margin_db);
  return luck_ >= odds_of_failure / (1 + odds_of_failure);
}

}  // namespace mrr::bench
