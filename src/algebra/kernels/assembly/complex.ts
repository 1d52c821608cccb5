// @ts-nocheck: AssemblyScript, which its own compiler checks.
// A complex number is one v128: real part, imaginary part.

export function timesI(z: v128): v128 {
  return v128.xor(v128.shuffle<f64>(z, z, 1, 0), f64x2(-0.0, 0));
}

export function conjugate(z: v128): v128 {
  return v128.xor(z, f64x2(0, -0.0));
}

export function real(z: v128): f64 {
  return f64x2.extract_lane(z, 0);
}

export function imaginary(z: v128): f64 {
  return f64x2.extract_lane(z, 1);
}

export function times(a: v128, b: v128): v128 {
  const first = f64x2.mul(v128.shuffle<f64>(a, a, 0, 0), b);
  return f64x2.relaxed_madd(v128.shuffle<f64>(a, a, 1, 1), timesI(b), first);
}

export function reciprocal(z: v128): v128 {
  if (imaginary(z) == 0) return f64x2(1 / real(z), 0);
  return f64x2.div(conjugate(z), f64x2.splat(real(z) * real(z) + imaginary(z) * imaginary(z)));
}

/** The larger of the two parts' sizes, which serves as well as the modulus to choose pivots. */
export function magnitude(z: v128): f64 {
  return max(abs(real(z)), abs(imaginary(z)));
}
