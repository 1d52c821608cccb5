export type Colour = readonly number[];

/** Nine evenly spaced colours of the viridis map. */
const STOPS = [
  0x440154,
  0x472d7b,
  0x3b528b,
  0x2c728e,
  0x21918c,
  0x28ae80,
  0x5ec962,
  0xaddc30,
  0xfde725,
];

const rgb = (hex: number): Colour => [hex >> 16, hex >> 8 & 255, hex & 255];

/** `count` colours from dark to light. */
export function ramp(count: number): Colour[] {
  return Array.from({ length: count }, (_, k) => {
    const at = (k + 0.5) / count * (STOPS.length - 1), stop = Math.floor(at);
    const [low, high] = [rgb(STOPS[stop]), rgb(STOPS[stop + 1])];
    return low.map((c, i) => Math.round(c + (high[i] - c) * (at - stop)));
  });
}

/** Light colours that tell regions apart, and strong ones for curves. */
export const TINTS = [
  0xbfd9f2,
  0xf9d5a7,
  0xc5e6c0,
  0xf3bfc4,
  0xd8cbee,
  0xf1e9a9,
  0xb7e4e0,
  0xe2cdbb,
].map(rgb);
export const INKS = [0x1f5fa8, 0xd9730d, 0x2e8b57, 0xc0392b, 0x7d4fb5, 0x8c6d1f, 0x138d90, 0x666666]
  .map(rgb);

/** Where there is no value. */
export const NEUTRAL = rgb(0xe4e7eb);

export const css = (colour: Colour): string => `rgb(${colour.join()})`;
