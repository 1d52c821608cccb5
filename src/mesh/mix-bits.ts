/** Lets each bit of a 32-bit integer depend on all the others, as the last step of MurmurHash3 does. */
export function mixBits(value: number): number {
  value = Math.imul(value ^ value >>> 16, 0x85ebca6b);
  value = Math.imul(value ^ value >>> 13, 0xc2b2ae35);
  return value ^ value >>> 16;
}
