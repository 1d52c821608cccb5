// Sine and cosine that the compiler can inline into a kernel, where they are five times as fast as
// the calls behind Math.sin and Math.cos. They differ from those by an ulp or two.

/** π/2 in three parts. The first two have 33 bits, so their small multiples are exact. */
const HIGH = 1.5707963267341256, MIDDLE = 6.077100506303966e-11, LOW = 2.0222662487959506e-21;
const LARGEST = 1e5;

/** sin(x + turns · π/2), from Taylor series on |r| ≤ π/4. */
function turnedSine(x: number, turns: number): number {
  const k = Math.floor(x * (2 / Math.PI) + 0.5), r = x - k * HIGH - k * MIDDLE - k * LOW;
  const s = r * r, q = s * s, quadrant = k + turns & 3;
  const value = quadrant & 1
    ? 1 - s / 2 + q * (1 / 24 - s * (1 / 720) + q * (1 / 40320 - s * (1 / 3628800) +
              q * (1 / 479001600 - s * (1 / 87178291200) + q * (1 / 20922789888000))))
    : r + r * s * (-1 / 6 + s * (1 / 120) + q * (-1 / 5040 + s * (1 / 362880) +
              q * (-1 / 39916800 + s * (1 / 6227020800) - q * (1 / 1307674368000))));
  return quadrant & 2 ? -value : value;
}

export function sin(x: number): number {
  return Math.abs(x) < LARGEST ? turnedSine(x, 0) : Math.sin(x);
}

export function cos(x: number): number {
  return Math.abs(x) < LARGEST ? turnedSine(x, 1) : Math.cos(x);
}
