// Keeps a 32-bit number in two or three bytes, lowest first. It is doubled until it fills the word, at most
// 15 times. The word's top bytes are kept, and their lowest four bits count the doublings.
#pragma once

#include <stdint.h>

#include "q24.h"

namespace cellgauge {
namespace packing {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "Numbers have their lowest byte first");

// How many bytes stand for one value.
enum Form : uint8_t {
  kExact = 1,  // A byte, as it is.
  kRough = 2,  // A word, to 11 significant bits and at best to the nearest 32.
  kFine = 3    // A word, to 19 significant bits.
};

constexpr uint8_t kMostDoublings = 15;
constexpr int32_t kLargest = INT32_C(0x7FE00000);  // Rounding up cannot overflow.

// A number that falls between two steps goes to either by chance, and more often to the nearer. So a change
// too small to make a step still counts on average, however often the number is packed.
inline void pack(int32_t word, uint16_t chance, uint8_t form, uint8_t* bytes) {
  uint8_t doublings = 0;
  for (; doublings < kMostDoublings && word < kLargest / 2 && word > -kLargest / 2; ++doublings) word *= 2;
  word = q24::smaller(word, kLargest);
  const uint32_t rounding = form == kRough ? chance * UINT32_C(16) : chance / 16;
  uint32_t top = (static_cast<uint32_t>(word) + rounding) >> 8;
  if (form == kRough) top >>= 8;
  bytes[0] = static_cast<uint8_t>((static_cast<uint8_t>(top) & ~kMostDoublings) | doublings);
  bytes[1] = static_cast<uint8_t>(top >> 8);
  if (form == kFine) bytes[2] = static_cast<uint8_t>(top >> 16);
}

inline int32_t unpacked(const uint8_t* bytes, uint8_t form) {
  const uint8_t doublings = bytes[0] & kMostDoublings;
  uint32_t word = static_cast<uint32_t>(bytes[0] & ~kMostDoublings) << 24;
  while (--form != 0) word = word >> 8 | static_cast<uint32_t>(*++bytes) << 24;
  return static_cast<int32_t>(word) >> doublings;
}

}  // namespace packing
}  // namespace cellgauge
