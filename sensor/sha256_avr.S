// The SHA-256 compression function (FIPS 180-4) for 8-bit AVR.
//
//   void bbox_sha256_compress_avr(uint32_t state[8], uint32_t block[16], const uint32_t* k)
//
// `k` points to the round constants in flash. The block is consumed. The time taken does not depend
// on the data.
//
// An AVR shifts by one bit an instruction, but rotates by whole bytes for nothing: the next
// instruction just names the registers in another order. So each rotation is split into bytes and at
// most three bits, left or right, and rotations that go the same way share their bit shifts.
// Nothing moves between rounds either. Eight rounds are unrolled, each finding a to h one word
// further round a ring on the stack.

#ifdef __AVR__

#include <avr/io.h>

// A word is four registers, least significant first, named by the number of the first.
#define WORD_E 2
#define WORD_P 6
#define WORD_Q 10
#define WORD_R 14
#define WORD_S 18
#define WORD_U 22
#define TEMP 0
#define ZERO 1

// The stack frame, from Y.
#define RING 1
#define EIGHTS_LEFT 33

// to = to OP (from rotated right by `bytes` bytes). `carry` is the form of OP for the upper bytes.
.macro combine op, carry, to, from, bytes
  \op     \to,     \from + ((\bytes + 0) & 3)
  \carry  \to + 1, \from + ((\bytes + 1) & 3)
  \carry  \to + 2, \from + ((\bytes + 2) & 3)
  \carry  \to + 3, \from + ((\bytes + 3) & 3)
.endm

.macro add_word to, from, bytes=0
  combine add, adc, \to, \from, \bytes
.endm

.macro xor_word to, from, bytes=0
  combine eor, eor, \to, \from, \bytes
.endm

// Adds byte i of a word. Loads and logic leave the carry alone, so they may come between the bytes.
.macro add_byte to, i, from
  .if \i == 0
    add   \to, \from
  .else
    adc   \to + \i, \from
  .endif
.endm

.macro copy_word to, from
  movw    \to, \from
  movw    \to + 2, \from + 2
.endm

.macro load_word to, offset
  .irp i, 0, 1, 2, 3
    ldd   \to + \i, Y + \offset + \i
  .endr
.endm

.macro store_word offset, from
  .irp i, 0, 1, 2, 3
    std   Y + \offset + \i, \from + \i
  .endr
.endm

.macro shift_right_through_carry word
  .irp i, 3, 2, 1, 0
    ror   \word + \i
  .endr
.endm

.macro rotate_right word, bits
  mov     TEMP, \word
  .rept \bits
    lsr   TEMP
    shift_right_through_carry \word
  .endr
.endm

.macro rotate_left word, bits
  .rept \bits
    lsl   \word
    rol   \word + 1
    rol   \word + 2
    rol   \word + 3
    adc   \word, ZERO
  .endr
.endm

// sum += ROTR 2 ^ ROTR 13 ^ ROTR 22 of x, which is lost. 13 = 16 - 3, and 22 = 24 - 2.
.macro add_big_sigma0 sum, x
  copy_word    WORD_U, \x
  rotate_left  WORD_U, 1
  xor_word     WORD_U, \x, 1
  rotate_left  WORD_U, 2
  rotate_right \x, 2
  xor_word     WORD_U, \x, 2
  add_word     \sum, WORD_U, 2
.endm

// sum += ROTR 6 ^ ROTR 11 ^ ROTR 25 of x, which is lost. 6 = 8 - 2, 11 = 8 + 3, and 25 = 24 + 1.
.macro add_big_sigma1 sum, x
  copy_word    WORD_U, \x
  rotate_right WORD_U, 2
  xor_word     WORD_U, \x, 2
  rotate_right WORD_U, 1
  rotate_left  \x, 2
  xor_word     WORD_U, \x
  add_word     \sum, WORD_U, 1
.endm

// sum += ROTR 7 ^ ROTR 18 ^ SHR 3 of x, which is lost. 7 = 8 - 1, and 18 = 16 + 2.
.macro add_small_sigma0 sum, x
  copy_word    WORD_U, \x
  rotate_left  WORD_U, 1
  rotate_right \x, 2
  xor_word     WORD_U, \x, 1
  shift_right_through_carry \x
  andi         \x + 3, 0x1f
  xor_word     WORD_U, \x, 3
  add_word     \sum, WORD_U, 1
.endm

// sum += ROTR 17 ^ ROTR 19 ^ SHR 10 of x, which is lost. 17 = 16 + 1, 10 = 8 + 2, and 19 = 16 + 3.
.macro add_small_sigma1 sum, x
  rotate_right \x, 1
  copy_word    WORD_U, \x
  rotate_right \x, 1
  eor          WORD_U + 2, \x + 1
  eor          WORD_U + 3, \x + 2
  mov          WORD_R + 3, \x + 3
  andi         WORD_R + 3, 0x3f
  eor          WORD_U, WORD_R + 3
  rotate_right \x, 1
  xor_word     WORD_U, \x
  add_word     \sum, WORD_U, 2
.endm

// Where working variable v (0 for a, 7 for h) lies in round n.
#define AT(v) (RING + 4 * (((v) - \n) & 7))

// X walks the schedule and Z the constants. Takes a, b ^ c and e in registers, and leaves the next
// round's in `sum`, `a_xor_b` and WORD_E.
.macro round n, a, b_xor_c, sum, a_xor_b
  load_word \sum, AT(7)
  .irp i, 0, 1, 2, 3
    lpm      TEMP, Z+
    add_byte \sum, \i, TEMP
  .endr
  .irp i, 0, 1, 2, 3
    ld       TEMP, X+
    add_byte \sum, \i, TEMP
  .endr
  .irp i, 0, 1, 2, 3                  // Ch = ((f ^ g) & e) ^ g
    ldd      WORD_U, Y + AT(5) + \i
    ldd      TEMP, Y + AT(6) + \i
    eor      WORD_U, TEMP
    and      WORD_U, WORD_E + \i
    eor      WORD_U, TEMP
    add_byte \sum, \i, WORD_U
  .endr
  add_big_sigma1 \sum, WORD_E

  load_word  WORD_E, AT(3)
  add_word   WORD_E, \sum
  store_word AT(3), WORD_E

  copy_word  \a_xor_b, \a
  .irp i, 0, 1, 2, 3                  // Maj = ((a ^ b) & (b ^ c)) ^ b
    ldd      TEMP, Y + AT(1) + \i
    eor      \a_xor_b + \i, TEMP
    and      \b_xor_c + \i, \a_xor_b + \i
    eor      TEMP, \b_xor_c + \i
    add_byte \sum, \i, TEMP
  .endr
  add_big_sigma0 \sum, \a
  store_word AT(7), \sum
.endm

// Replaces word n of the block at Y with the word of sixteen rounds later.
.macro expand n
  load_word        WORD_P, (4 * \n)
  load_word        WORD_S, (4 * ((\n + 1) & 15))
  add_small_sigma0 WORD_P, WORD_S
  load_word        WORD_S, (4 * ((\n + 9) & 15))
  add_word         WORD_P, WORD_S
  load_word        WORD_S, (4 * ((\n + 14) & 15))
  add_small_sigma1 WORD_P, WORD_S
  store_word       (4 * \n), WORD_P
.endm

  .section .text.bbox_sha256_compress_avr, "ax", @progbits
  .global bbox_sha256_compress_avr
  .type bbox_sha256_compress_avr, @function
bbox_sha256_compress_avr:
  .irp r, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 28, 29, 24, 25
    push  \r
  .endr
  ldi     r18, 8
  push    r18                         // EIGHTS_LEFT
  movw    ZL, r24
  adiw    ZL, 32
  .rept 32                            // RING
    ld    TEMP, -Z
    push  TEMP
  .endr
  movw    XL, r22
  movw    ZL, r20

.Lsixteen_rounds:
  in      YL, _SFR_IO_ADDR(SPL)
  in      YH, _SFR_IO_ADDR(SPH)
  load_word WORD_P, RING
  load_word WORD_Q, (RING + 4)
  load_word WORD_U, (RING + 8)
  xor_word  WORD_Q, WORD_U
  load_word WORD_E, (RING + 16)

.Leight_rounds:
  .irp n, 0, 2, 4, 6
    round \n,       WORD_P, WORD_Q, WORD_R, WORD_S
    round (\n + 1), WORD_R, WORD_S, WORD_P, WORD_Q
  .endr
  ldd     TEMP, Y + EIGHTS_LEFT
  dec     TEMP
  std     Y + EIGHTS_LEFT, TEMP
  sbrc    TEMP, 0
  rjmp    .Leight_rounds
  breq    .Lfinish
  rjmp    .Lexpand

.Lfinish:
  ldd     ZH, Y + EIGHTS_LEFT + 1
  ldd     ZL, Y + EIGHTS_LEFT + 2
  .rept 8                             // state += RING
    .irp i, 0, 1, 2, 3
      ld       WORD_U + \i, Z
      pop      TEMP
      add_byte WORD_U, \i, TEMP
      st       Z+, WORD_U + \i
    .endr
  .endr
  .irp r, TEMP, 25, 24, 29, 28, 17, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2
    pop   \r
  .endr
  ret

.Lexpand:
  subi    XL, 64
  sbci    XH, 0
  movw    YL, XL
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    expand \n
  .endr
  jmp     .Lsixteen_rounds
  .size bbox_sha256_compress_avr, . - bbox_sha256_compress_avr

#endif
