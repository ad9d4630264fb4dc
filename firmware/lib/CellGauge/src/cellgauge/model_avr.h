// The inner loops of model.h's look-ups, for an 8-bit AVR. They give the same bits.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "number.h"

namespace cellgauge {

static_assert(offsetof(Axis, spans) == 2 && sizeof(Knot) == 8, "The assembly knows these layouts");

// From a value in r22-r25 and an axis at Z, to the fraction in r22-r25 and the span in r18.
CELLGAUGE_ASSEMBLY void search_axis() {
  // clang-format off
  asm volatile(
      "ld r26, Z+\n ld r27, Z+\n ld r21, Z\n clr r20\n"
      // The search narrows from r20 and r21. Their middle goes in r19, and its knot's address in Z.
      "1: mov r19, r20\n add r19, r21\n ror r19\n"
      "ldi r18, 8\n mul r19, r18\n movw r30, r26\n add r30, r0\n adc r31, r1\n clr r1\n"
      "cp r19, r20\n breq 3f\n"
      "lpm r0, Z+\n cp r22, r0\n lpm r0, Z+\n cpc r23, r0\n lpm r0, Z+\n cpc r24, r0\n lpm r0, Z\n cpc r25, r0\n"
      "brlt 2f\n mov r20, r19\n rjmp 1b\n"
      "2: mov r21, r19\n rjmp 1b\n"
      "3: push r20\n"
      "lpm r0, Z+\n sub r22, r0\n lpm r0, Z+\n sbc r23, r0\n lpm r0, Z+\n sbc r24, r0\n lpm r0, Z+\n sbc r25, r0\n"
      "lpm r18, Z+\n lpm r19, Z+\n lpm r20, Z+\n lpm r21, Z\n call %x0\n call %x1\n pop r18\n ret\n"
      :: "i"(q24::multiply), "i"(q24::share));
  // clang-format on
}

CELLGAUGE_ASSEMBLY Fixed locate(int32_t, const Axis&, uint8_t&) {
  // clang-format off
  asm volatile(
      "push r18\n push r19\n movw r30, r20\n call %x0\n pop r31\n pop r30\n st Z, r18\n ret\n"
      :: "i"(search_axis) : "memory");
  // clang-format on
}

// A `Place` is returned in r18-r22.
CELLGAUGE_ASSEMBLY Place locate_temperature(const Model&, int16_t) {
  // clang-format off
  asm volatile(
      "movw r30, r24\n adiw r30, %1\n movw r24, r22\n clr r22\n clr r23\n asr r25\n ror r24\n ror r23\n call %x0\n"
      "mov r19, r22\n mov r20, r23\n mov r21, r24\n mov r22, r25\n ret\n"
      :: "i"(search_axis), "I"(offsetof(Model, temperature_axis)) : "memory");
  // clang-format on
}

// The loop runs once for each node, with its weight in r20-r21. It counts in r15, and sums at X.
CELLGAUGE_ASSEMBLY void add_nodes(const int16_t*, int16_t, int16_t, uint8_t, Fixed*) {
  // clang-format off
  asm volatile(
      "movw r30, r24\n push r18\n push r20\n push r21\n sub r22, r20\n sbc r23, r21\n movw r20, r22\n"
      "rcall 1f\n pop r21\n pop r20\n pop r18\n"
      "1: push r15\n mov r15, r18\n movw r26, r16\n"
      // The product of the signed value in r22-r23 grows in r18, r19, r24 and r25.
      "2: lpm r22, Z+\n lpm r23, Z+\n muls r23, r21\n movw r24, r0\n mul r22, r20\n movw r18, r0\n"
      "mul r22, r21\n clr r22\n add r19, r0\n adc r24, r1\n adc r25, r22\n"
      "mulsu r23, r20\n sbc r25, r22\n add r19, r0\n adc r24, r1\n adc r25, r22\n"
      "ld r0, X\n add r0, r18\n st X+, r0\n ld r0, X\n adc r0, r19\n st X+, r0\n"
      "ld r0, X\n adc r0, r24\n st X+, r0\n ld r0, X\n adc r0, r25\n st X+, r0\n"
      "dec r15\n brne 2b\n clr r1\n pop r15\n ret\n" ::: "memory");
  // clang-format on
}

}  // namespace cellgauge
