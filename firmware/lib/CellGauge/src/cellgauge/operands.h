// How an operation gets its two operands. This changes no result, and matters only on an AVR. There it takes
// four instructions or more to load a number, so a field goes by its address and a constant in 16 bits.
#pragma once

#include <stdint.h>

#include "q24.h"

#define CELLGAUGE_OPERATOR __attribute__((always_inline)) inline

namespace cellgauge {

enum Order : uint8_t { kInOrder, kEitherOrder };

// The same object, at an address that the compiler does not know. An AVR's short instructions need a pointer.
template <class Object>
CELLGAUGE_OPERATOR Object& by_pointer(Object& object) {
  Object* pointer = &object;
#ifdef __AVR__
  asm("" : "+r"(pointer));
#endif
  return *pointer;
}

#ifndef __AVR_HAVE_MUL__

template <class Value>
using OperandOf = Value;

template <class Result, Result (*operation)(int32_t, int32_t), Order order = kInOrder, class Value>
CELLGAUGE_OPERATOR Result apply(Value a, Value b) {
  return operation(static_cast<int32_t>(a), static_cast<int32_t>(b));
}

template <int32_t (*operation)(int32_t), class Value>
CELLGAUGE_OPERATOR int32_t apply(Value a) {
  return operation(static_cast<int32_t>(a));
}

#else

template <class Value>
using OperandOf = const Value&;

namespace operands {

// A short constant is positive, with 11 significant bits. Five more bits say how far to shift them.
CELLGAUGE_IN_LINE constexpr int least_shift(int32_t value) {
  return value < 2048 ? 0 : 21 - __builtin_clzl(static_cast<uint32_t>(value));
}
CELLGAUGE_IN_LINE constexpr bool is_short(int32_t value) {
  return value > 0 && value >> least_shift(value) << least_shift(value) == value;
}
// Whole bytes are quicker to shift by.
CELLGAUGE_IN_LINE constexpr int shift_of(int32_t value) {
  return value % 65536 == 0 && least_shift(value) < 16 ? 16 : least_shift(value);
}
CELLGAUGE_IN_LINE constexpr uint16_t shortened(int32_t value) {
  return static_cast<uint16_t>(value >> shift_of(value) | static_cast<int32_t>(shift_of(value)) << 11);
}

// A variable of its own is best left in registers. If the compiler cannot tell, that only costs flash.
template <class Value>
CELLGAUGE_OPERATOR bool is_field(const Value& value) {
  return !__builtin_constant_p(value) && __builtin_object_size(&value, 0) != sizeof value;
}

// These put an operand where an operation expects it: the first in r22-r25, the second in r18-r21.
CELLGAUGE_ASSEMBLY void load_first() {
  asm volatile("movw r20, r22\n movw r30, r24\n ld r22, Z+\n ld r23, Z+\n ld r24, Z+\n ld r25, Z\n ret\n");
}
CELLGAUGE_ASSEMBLY void load_first_behind() {
  asm volatile(
      "movw r30, r20\n movw r18, r22\n movw r20, r24\n ld r22, Z+\n ld r23, Z+\n ld r24, Z+\n ld r25, Z\n"
      "ret\n");
}
CELLGAUGE_ASSEMBLY void load_second() {
  asm volatile("movw r30, r20\n ld r18, Z+\n ld r19, Z+\n ld r20, Z+\n ld r21, Z\n ret\n");
}
CELLGAUGE_ASSEMBLY void lengthen_second() {
  asm volatile(
      "mov r26, r21\n movw r18, r20\n andi r19, 7\n clr r20\n clr r21\n"
      "mov r27, r26\n andi r27, 56\n rjmp 2f\n"
      "1: lsl r18\n rol r19\n rol r20\n 2: subi r27, 8\n brcc 1b\n rjmp 4f\n"
      "3: mov r21, r20\n mov r20, r19\n mov r19, r18\n clr r18\n 4: subi r26, 64\n brcc 3b\n ret\n");
}

// `Second` is an address or a short constant, which `load` makes into a number.
template <class Result, Result (*operation)(int32_t, int32_t), class Second, void (*load)()>
struct With {
  CELLGAUGE_ASSEMBLY static Result value(int32_t, Second) {
    asm volatile("call %x0\n jmp %x1" ::"i"(load), "i"(operation) : "memory");
  }
  CELLGAUGE_ASSEMBLY static Result field(const void*, Second) {
    asm volatile("call %x0\n jmp %x1" ::"i"(load_first), "i"(value) : "memory");
  }
  // The second operand, which has just been worked out, and then the address of the first.
  CELLGAUGE_ASSEMBLY static Result reversed(int32_t, const void*) {
    asm volatile("call %x0\n jmp %x1" ::"i"(load_first_behind), "i"(operation) : "memory");
  }
};

template <int32_t (*operation)(int32_t)>
CELLGAUGE_ASSEMBLY int32_t of_field(const void*) {
  asm volatile("call %x0\n jmp %x1" ::"i"(load_first), "i"(operation) : "memory");
}

}  // namespace operands

template <int32_t (*operation)(int32_t), class Value>
CELLGAUGE_OPERATOR int32_t apply(const Value& a) {
  return operands::is_field(a) ? operands::of_field<operation>(&a) : operation(static_cast<int32_t>(a));
}

template <class Result, Result (*operation)(int32_t, int32_t), Order order = kInOrder, class Value>
CELLGAUGE_OPERATOR Result apply(const Value& a, const Value& b) {
  using namespace operands;
  using WithConstant = With<Result, operation, uint16_t, lengthen_second>;
  using WithField = With<Result, operation, const void*, load_second>;
  const int32_t first = static_cast<int32_t>(a), second = static_cast<int32_t>(b);
  if (__builtin_constant_p(second)) {
    if (!is_short(second)) return operation(first, second);
    return is_field(a) ? WithConstant::field(&a, shortened(second))
                       : WithConstant::value(first, shortened(second));
  }
  if (is_field(b)) return is_field(a) ? WithField::field(&a, &b) : WithField::value(first, &b);
  if (!is_field(a)) return operation(first, second);
  return order == kEitherOrder ? WithField::value(second, &a) : WithField::reversed(second, &a);
}

#endif

}  // namespace cellgauge
