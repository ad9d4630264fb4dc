// Whether a snapshot of format 1, which release 0.2.0 wrote, is whole and is this gauge's. That format's
// checksum covers the whole model. The families have changed since, so theirs has to be made again as it was.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "label.h"
#include "old_families.h"
#include "snapshot.h"

namespace cellgauge {
namespace old_snapshot {

using namespace snapshot_format;

constexpr uint8_t kOldVersion = 1;

// The old families take 6 kB of flash, which an AVR with 32 kB does not have left.
#if defined(__AVR__) && FLASHEND < 0x8000
constexpr bool kHasRoom = false;
#else
constexpr bool kHasRoom = true;
#endif

enum Verdict : uint8_t { kRefused, kPlausible, kProven };

static_assert(offsetof(Model, soc_scale) == offsetof(Model, capacity_uah) + 14 * sizeof(int32_t),
              "Format 1 hashes these 15 words as they lay in 0.2.0");

inline bool is_of(const Snapshot& snapshot, const Model& model, uint32_t basis) {
  const uint32_t hash = with_tables(with_bytes(basis, &model.capacity_uah, 15 * sizeof(int32_t)), model);
  return is_at(with_content(hash, snapshot), snapshot.bytes + kCheckedBytes);
}

// The nearest whole number to the root of a quarter of this.
CELLGAUGE_ONE_COPY inline int32_t half_root(uint64_t square) {
  uint32_t root = 0;
  for (uint32_t bit = UINT32_C(1) << 30; bit != 0; bit >>= 1) {
    if (static_cast<uint64_t>(root | bit) * (root | bit) <= square) root |= bit;
  }
  return static_cast<int32_t>((root + 1) / 2);
}

// As 0.2.0 did for a generated header, whose roots were finer than a label's.
inline void scale_as_header(Model& model, int32_t capacity_uah) {
  constexpr uint64_t kDividend = UINT64_C(1) << 63;
  const uint32_t uah = static_cast<uint32_t>(capacity_uah);
  model.capacity_uah = capacity_uah;
  model.root_ua_per_c_rate = half_root(static_cast<uint64_t>(uah) << 26);
  model.root_c_rate_per_ua = half_root((kDividend / uah << 11) + (kDividend % uah << 11) / uah);
}

// A table that is null is the same as today's.
inline void fetch_family(Model& old, const Model* stored_family, const Model& own) {
  fetch(old, stored_family);
  if (!old.ocv_axis.knots) old.ocv_axis = own.ocv_axis;
  if (!old.soc_axis.knots) old.soc_axis = own.soc_axis;
  if (!old.temperature_axis.knots) old.temperature_axis = own.temperature_axis;
  if (!old.rates) old.rates = own.rates;
}

// Tries each way in which a program could have said the gauge's label: each voltage given or left at zero,
// and then as a generated header.
inline bool is_of_family(const Snapshot& snapshot, const Model* family, const Model& own, uint32_t basis) {
  constexpr uint8_t kFullGiven = 1, kEmptyGiven = 2, kHeader = 4;
  for (uint8_t way = 0; way <= kHeader; ++way) {
    Model old;
    fetch_family(old, family, own);
    if (way == kHeader) {
      scale_as_header(old, own.capacity_uah);
    } else {
      apply_label(old, *family,
                  {own.capacity_uah, Fixed(way & kFullGiven ? own.full_v : 0),
                   Fixed(way & kEmptyGiven ? own.empty_v : 0)});
    }
    // The highest voltage is the full one's, to a microvolt, or zero after a bad label.
    if (old.highest_uv == own.highest_uv && old.empty_v == own.empty_v && is_of(snapshot, old, basis))
      return true;
  }
  return false;
}

// With no checksum to go by: whether the bytes that are alike in all of 0.2.0's snapshots of a family are
// there. They hold two of the filter's priors, of which the first was rounded either way by chance, and the
// zeros after the last field. And the gain must be one that 0.2.0 could hold.
inline bool looks_like_a_familys(const Snapshot& snapshot) {
  const uint8_t* bytes = snapshot.bytes;
  const bool has_priors = (bytes[52] == 0xF7 || bytes[52] == 0xF8) && bytes[55] % 8 == 3;
  const bool has_a_gain = bytes[84] % 64 < 56;
  return has_priors && has_a_gain && (bytes[53] | bytes[54] | bytes[234] | bytes[235]) == 0;
}

// 0.2.0 resampled a family's tables to write a header with other voltages, which cannot be done again here.
inline bool has_other_voltages(const Model& own, const Model& family) {
  return own.soc_scale != q24::kOne || own.highest_uv != stored(family.highest_uv) ||
         own.empty_v != stored(family.empty_v);
}

// `has_label` says that the program gave the label, and no generated header did.
CELLGAUGE_IN_LINE inline Verdict judge(const Snapshot& snapshot, const Model& own, uint32_t basis,
                                       bool has_label) {
  if (snapshot.bytes[0] != kOldVersion) return kRefused;
  if (is_of(snapshot, own, basis)) return kProven;
  const int32_t own_heading = static_cast<int32_t>(heading(own));
  for (uint8_t i = 0; i < kOldFamilies; ++i) {
    if (stored(OldFamilies<>::kSuccessors[i]) != own_heading) continue;
    if (kHasRoom) {
      const Model& family = OldFamilies<>::kAll[i];
      if (is_of_family(snapshot, &family, own, basis)) return kProven;
      if (has_label || !has_other_voltages(own, family)) return kRefused;
    }
    return looks_like_a_familys(snapshot) ? kPlausible : kRefused;
  }
  return kRefused;
}

}  // namespace old_snapshot
}  // namespace cellgauge
