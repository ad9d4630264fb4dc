// A snapshot's bytes, and the hashes that say whether they are whole and whose they are.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "floating.h"
#include "model.h"

namespace cellgauge {

struct Snapshot {
  uint8_t bytes[240];  // The first is the format's version, and the last four are a checksum.
};

namespace snapshot_format {

constexpr uint8_t kCheckedBytes = sizeof(Snapshot) - 4;

inline uint32_t word_at(const uint8_t* bytes) {
  uint32_t word;
  memcpy(&word, bytes, sizeof word);
  return word;
}
inline void put_word(uint32_t word, uint8_t* bytes) { memcpy(bytes, &word, sizeof word); }

// FNV-1a, carried on from `hash`.
CELLGAUGE_ONE_COPY inline uint32_t hashed(uint32_t hash, const void* bytes, size_t size, bool in_flash) {
  for (const uint8_t* at = static_cast<const uint8_t*>(bytes); size != 0; --size, ++at) {
    const uint8_t byte = in_flash ? stored(*at) : *at;
    hash = (hash ^ byte) * 16777619;
  }
  return hash;
}
CELLGAUGE_ONE_COPY inline uint32_t with_bytes(uint32_t hash, const void* bytes, size_t size) {
  return hashed(hash, bytes, size, false);
}

CELLGAUGE_ONE_COPY inline uint32_t with_tables(uint32_t hash, const Model& model) {
  const uint8_t socs = static_cast<uint8_t>(model.soc_axis.spans + 1);
  const uint8_t temperatures = static_cast<uint8_t>(model.temperature_axis.spans + 1);
  hash = hashed(hash, model.ocv_axis.knots, (model.ocv_axis.spans + 1u) * sizeof(Knot), true);
  hash = hashed(hash, model.ocv, sizeof(int32_t) * model.ocv_axis.spans * model.ocv_terms, true);
  hash = hashed(hash, model.soc_axis.knots, socs * sizeof(Knot), true);
  hash = hashed(hash, model.temperature_axis.knots, temperatures * sizeof(Knot), true);
  hash = hashed(hash, model.tables, size_t{temperatures} * socs * kTables * sizeof(int16_t), true);
  hash = hashed(hash, model.rates, temperatures * 2u * sizeof(int32_t), true);
  return hashed(hash, model.spreads, model.spreads ? socs * 2u * sizeof(int16_t) : 0, true);
}

// What the last four bytes should be, after all that `hash` covers.
CELLGAUGE_ONE_COPY inline uint32_t with_content(uint32_t hash, const Snapshot& snapshot) {
  return with_bytes(hash, snapshot.bytes, kCheckedBytes);
}

CELLGAUGE_ONE_COPY inline bool is_at(uint32_t word, const uint8_t* bytes) { return word == word_at(bytes); }

// A checksum starts from another number for each arithmetic.
constexpr uint32_t hash_basis(const Fixed*) { return 2166136261; }
constexpr uint32_t hash_basis(const Float*) { return 2166136262; }

}  // namespace snapshot_format
}  // namespace cellgauge
