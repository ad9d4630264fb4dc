// The slow operations of q24.h, for an 8-bit AVR. They give the same bits.
#pragma once

#include <stdint.h>

namespace cellgauge {
namespace q24 {

// Adds one byte product to three bytes of the running sum. r26 is zero.
#define CELLGAUGE_TERM(a, b, low, high, carry) \
  "mul r" #a ", r" #b "\n add r" #low ", r0\n adc r" #high ", r1\n adc r" #carry ", r26\n"
#define CELLGAUGE_NEGATE(b0, b1, b2, b3)                                                        \
  "com r" #b3 "\n com r" #b2 "\n com r" #b1 "\n neg r" #b0 "\n sbci r" #b1 ", 255\n sbci r" #b2 \
  ", 255\n sbci r" #b3 ", 255\n"
// The end of the range that has r25's sign.
#define CELLGAUGE_SATURATE \
  "cpi r25, 128\n sbc r22, r22\n mov r23, r22\n mov r24, r22\n ldi r25, 192\n eor r25, r22\n"

// Multiplies the low three bytes column by column, and then adds what each signed top byte gives. One of 0
// or -1 is quick. By the calling convention `a` is in r22-r25, `b` in r18-r21, and the result in r22-r25.
CELLGAUGE_ASSEMBLY int32_t multiply(int32_t, int32_t) {
  // clang-format off
  asm volatile(
      // Start from one half, to round.
      "clr r26\n ldi r30, 128\n clr r31\n mul r22, r18\n mov r27, r1\n"
      CELLGAUGE_TERM(22, 19, 27, 30, 31) CELLGAUGE_TERM(23, 18, 27, 30, 31)
      "clr r27\n"
      CELLGAUGE_TERM(22, 20, 30, 31, 27) CELLGAUGE_TERM(23, 19, 30, 31, 27) CELLGAUGE_TERM(24, 18, 30, 31, 27)
      "clr r30\n"
      CELLGAUGE_TERM(23, 20, 31, 27, 30) CELLGAUGE_TERM(24, 19, 31, 27, 30)
      "mul r24, r20\n add r27, r0\n adc r30, r1\n"
      // The result grows in r31, r27, r30 and r22. It is in range if the top two bits agree.
      "tst r21\n brne 3f\n clr r22\n"
      "1: tst r25\n brne 5f\n"
      "2: mov r25, r22\n subi r22, 192\n brmi 7f\n mov r24, r30\n mov r23, r27\n mov r22, r31\n clr r1\n ret\n"
      "7:" CELLGAUGE_SATURATE "clr r1\n ret\n"
      // The top of `b`, times the rest of `a`.
      "3: cpi r21, 255\n brne 4f\n sub r31, r22\n sbc r27, r23\n sbc r30, r24\n sbc r22, r22\n rjmp 1b\n"
      "4: mulsu r21, r22\n sbc r22, r22\n add r31, r0\n adc r27, r1\n adc r30, r22\n adc r22, r26\n"
      "mulsu r21, r23\n sbc r22, r26\n add r27, r0\n adc r30, r1\n adc r22, r26\n"
      "mov r23, r24\n mulsu r21, r23\n add r30, r0\n adc r22, r1\n rjmp 1b\n"
      // The top of `a`, times all of `b`. That may need a fifth byte, in r24.
      "5: cpi r25, 255\n brne 6f\n sub r31, r18\n sbc r27, r19\n sbc r30, r20\n sbc r22, r21\n brvc 2b\n"
      "ldi r22, 127\n rjmp 2b\n"
      "6: mov r23, r25\n mov r24, r22\n lsl r24\n sbc r24, r24\n"
      "mulsu r23, r18\n sbc r25, r25\n add r31, r0\n adc r27, r1\n adc r30, r25\n adc r22, r25\n adc r24, r25\n"
      "mulsu r23, r19\n sbc r25, r25\n add r27, r0\n adc r30, r1\n adc r22, r25\n adc r24, r25\n"
      "mulsu r23, r20\n sbc r24, r26\n add r30, r0\n adc r22, r1\n adc r24, r26\n"
      "muls r23, r21\n add r22, r0\n adc r24, r1\n"
      "mov r25, r22\n lsl r25\n adc r24, r26\n breq 8f\n"
      "lsl r24\n ldi r22, 127\n adc r22, r26\n 8: rjmp 2b\n");
  // clang-format on
}

// The rest is in r23-r25 and r31. The quotient displaces the dividend's last bits in r26, r27, r30 and r22.
CELLGAUGE_ASSEMBLY int32_t divide(int32_t, int32_t) {
  // clang-format off
  asm volatile(
      "bst r25, 7\n rcall 4f\n ldi r26, 30\n mov r0, r26\n clr r26\n clr r27\n movw r30, r26\n"
      "lsl r22\n rol r23\n rol r24\n rol r25\n rol r31\n lsl r22\n rol r23\n rol r24\n rol r25\n rol r31\n"
      "cp r23, r18\n cpc r24, r19\n cpc r25, r20\n cpc r31, r21\n brlt 1f\n"
      "ldi r22, 63\n ldi r30, 255\n sbiw r26, 1\n rjmp 3f\n"
      "1: lsl r26\n rol r27\n rol r30\n rol r22\n rol r23\n rol r24\n rol r25\n rol r31\n"
      "cp r23, r18\n cpc r24, r19\n cpc r25, r20\n cpc r31, r21\n brlo 2f\n"
      "sub r23, r18\n sbc r24, r19\n sbc r25, r20\n sbc r31, r21\n inc r26\n"
      "2: dec r0\n brne 1b\n"
      "3: mov r25, r22\n mov r24, r30\n movw r22, r26\n"
      "4: brtc 5f\n" CELLGAUGE_NEGATE(22, 23, 24, 25)
      "5: ret\n");
  // clang-format on
}

// Tries each bit of the root, which grows in r26-r27, against its square.
CELLGAUGE_ASSEMBLY int32_t square_root(int32_t) {
  // clang-format off
  asm volatile(
      "clr r26\n clr r27\n clr r30\n ldi r31, 128\n tst r25\n brmi 3f\n"
      "1: or r26, r30\n or r27, r31\n mul r26, r26\n movw r18, r0\n mul r27, r27\n movw r20, r0\n"
      "mul r26, r27\n lsl r0\n rol r1\n brcc 4f\n inc r21\n 4: add r19, r0\n adc r20, r1\n clr r1\n adc r21, r1\n"
      "cp r22, r18\n cpc r23, r19\n cpc r24, r20\n cpc r25, r21\n brsh 2f\n eor r26, r30\n eor r27, r31\n"
      "2: lsr r31\n ror r30\n brcc 1b\n"
      // Times 2^12.
      "3: clr r22\n ldi r18, 16\n mul r27, r18\n movw r24, r0\n mul r26, r18\n mov r23, r0\n or r24, r1\n clr r1\n ret\n");
  // clang-format on
}

CELLGAUGE_ASSEMBLY bool exceeds(int32_t, int32_t) {
  // clang-format off
  asm volatile(
      "tst r25\n brpl 1f\n" CELLGAUGE_NEGATE(22, 23, 24, 25)
      "1: cp r18, r22\n cpc r19, r23\n cpc r20, r24\n cpc r21, r25\n ldi r24, 1\n brlt 2f\n clr r24\n 2: ret\n");
  // clang-format on
}

CELLGAUGE_ASSEMBLY int32_t share(int32_t) {
  asm volatile("tst r25\n breq 1f\n ldi r22, 0\n ldi r23, 0\n movw r24, r22\n brmi 1f\n inc r25\n 1: ret\n");
}

CELLGAUGE_ASSEMBLY int32_t clip(int32_t, int32_t) {
  // clang-format off
  asm volatile(
      "cp r18, r22\n cpc r19, r23\n cpc r20, r24\n cpc r21, r25\n brge 1f\n movw r22, r18\n movw r24, r20\n"
      "1:" CELLGAUGE_NEGATE(18, 19, 20, 21) "jmp %x0\n" :: "i"(larger));
  // clang-format on
}

// *total = limit(*total + amount).
CELLGAUGE_ASSEMBLY void add_to(int32_t, void*) {
  // clang-format off
  asm volatile(
      "movw r30, r20\n"
      "ld r0, Z\n add r22, r0\n ldd r0, Z+1\n adc r23, r0\n ldd r0, Z+2\n adc r24, r0\n ldd r0, Z+3\n adc r25, r0\n"
      // In range if the top two bits agree.
      "mov r18, r25\n subi r18, 192\n brpl 1f\n" CELLGAUGE_SATURATE
      "1: st Z, r22\n std Z+1, r23\n std Z+2, r24\n std Z+3, r25\n ret\n" ::: "memory");
  // clang-format on
}

// add_to(multiply(*a, *b), total), the commonest operation of all.
CELLGAUGE_ASSEMBLY void add_product(void*, const void*, const void*) {
  // clang-format off
  asm volatile(
      "push r24\n push r25\n movw r26, r22\n movw r30, r20\n"
      "ld r22, X+\n ld r23, X+\n ld r24, X+\n ld r25, X\n"
      "ld r18, Z\n ldd r19, Z+1\n ldd r20, Z+2\n ldd r21, Z+3\n"
      "call %x0\n pop r21\n pop r20\n jmp %x1\n" :: "i"(multiply), "i"(add_to) : "memory");
  // clang-format on
}

// `carried_product` of number.h.
CELLGAUGE_ASSEMBLY int32_t carried_product(int32_t, int32_t, void*) {
  // clang-format off
  asm volatile(
      // What rounding loses is the product's low three bytes, with their sign. They go in r26, r27 and r0.
      "mul r22, r18\n movw r26, r0\n mul r22, r20\n mov r30, r0\n mul r23, r19\n add r30, r0\n"
      "mul r24, r18\n add r30, r0\n mul r22, r19\n add r27, r0\n adc r30, r1\n"
      "mul r23, r18\n add r27, r0\n adc r30, r1\n mov r0, r30\n"
      "movw r30, r16\n ld r1, Z\n add r1, r26\n st Z+, r1\n ld r1, Z\n adc r1, r27\n st Z+, r1\n"
      "ld r1, Z\n adc r1, r0\n st Z+, r1\n"
      // What the carry cannot hold is added to the product.
      "clr r1\n ld r26, Z\n adc r26, r1\n st Z, r1\n lsl r0\n sbc r26, r1\n push r26\n call %x0\n"
      "pop r18\n mov r19, r18\n lsl r19\n sbc r19, r19\n mov r20, r19\n mov r21, r19\n jmp %x1\n"
      :: "i"(multiply), "i"(add) : "memory");
  // clang-format on
}

#undef CELLGAUGE_SATURATE
#undef CELLGAUGE_TERM
#undef CELLGAUGE_NEGATE

}  // namespace q24
}  // namespace cellgauge
