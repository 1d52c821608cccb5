// @ts-nocheck: AssemblyScript, which its own compiler checks.
// Triangular solves with the records that front.ts writes. The vector x holds a v128 for each
// label: one complex right side, or two real ones. T is the type of the factor's entries.
import { conjugate, timesI } from "./complex.ts";
import { complex, general, hermitian } from "./front.ts";

/** sum − (the entry at `address`)·x. */
function minus<T>(sum: v128, address: usize, x: v128): v128 {
  sum = f64x2.relaxed_nmadd(v128.load64_splat(address), x, sum);
  if (sizeof<T>() == 8) return sum;
  return f64x2.relaxed_nmadd(v128.load64_splat(address, 8), timesI(x), sum);
}

function slot(x: usize, label: usize): usize {
  return x + (load<usize>(label) << 4);
}

/** The parts of the current record. */
let height = 0, width = 0, labels: usize = 0, inverses: usize = 0, factor: usize = 0;

/** Picks L or U, and returns the address of the next record. */
function open<T>(record: usize, useUpper: bool): usize {
  height = load<i32>(record), width = load<i32>(record, 4);
  const labelBytes: usize = ((height + 1) >> 1) * 8;
  const factorBytes: usize = (width * height - width * (width + 1) / 2) * sizeof<T>();
  labels = record + 8;
  inverses = labels + (general ? 2 : 1) * labelBytes;
  factor = inverses + 2 * width * sizeof<T>();
  const next = factor + (general ? 2 : 1) * factorBytes + 8;
  if (general && useUpper) labels += labelBytes, factor += factorBytes;
  return next;
}

/** Where row 0 of column j would lie. */
function column<T>(j: i32): usize {
  return factor + (j * height - (j + 1) * (j + 2) / 2) * <i32> sizeof<T>();
}

/** x ← D⁻¹L⁻¹x, conjugated if Hermitian, so that the way back needs no conjugation. */
function forwardRecord<T>(x: usize): void {
  const step = sizeof<T>(), own = slot(x, labels), end = labels + height * 4;
  let j = 0;
  for (; j + 4 <= width; j += 4) {
    const p = own + j * 16, skip = (j + 4) * step;
    let a = column<T>(j) + skip, b = column<T>(j + 1) + skip;
    let c = column<T>(j + 2) + skip, d = column<T>(j + 3) + skip;
    const x0 = v128.load(p), x1 = minus<T>(v128.load(p, 16), a - 3 * step, x0);
    const x2 = minus<T>(minus<T>(v128.load(p, 32), a - 2 * step, x0), b - 2 * step, x1);
    const x3 = minus<T>(
      minus<T>(minus<T>(v128.load(p, 48), a - step, x0), b - step, x1),
      c - step,
      x2,
    );
    v128.store(p, x1, 16), v128.store(p, x2, 32), v128.store(p, x3, 48);
    for (
      let i = labels + (j + 4) * 4;
      i < end;
      i += 4, a += step, b += step, c += step, d += step
    ) {
      const to = slot(x, i), half = minus<T>(minus<T>(v128.load(to), a, x0), b, x1);
      v128.store(to, minus<T>(minus<T>(half, c, x2), d, x3));
    }
  }
  for (; j < width; j++) {
    const x0 = v128.load(own + j * 16);
    let a = column<T>(j) + (j + 1) * step;
    for (let i = labels + (j + 1) * 4; i < end; i += 4, a += step) {
      const to = slot(x, i);
      v128.store(to, minus<T>(v128.load(to), a, x0));
    }
  }
  // D⁻¹ is tridiagonal. If it is Hermitian, its superdiagonal s̄ acts as s̄·x = conj(s·x̄).
  const zero = f64x2(0, 0), flip = sizeof<T>() == 16 && hermitian;
  let carried = zero;
  for (let l = 0, p = own, d = inverses; l < width; l++, p += 16, d += 2 * step) {
    const value = v128.load(p), next = l + 1 < width ? v128.load(p, 16) : zero;
    const sum = minus<T>(carried, d, value);
    const whole = minus<T>(flip ? conjugate(sum) : sum, d + step, flip ? conjugate(next) : next);
    v128.store(p, f64x2.neg(whole));
    carried = minus<T>(zero, d + step, value);
  }
}

/** x ← U⁻ᵀx. */
function backwardRecord<T>(x: usize): void {
  const step = sizeof<T>(), own = slot(x, labels), end = labels + height * 4;
  let j = width - 1;
  for (; j >= (width & ~3); j--) {
    let sum = v128.load(own + j * 16), a = column<T>(j) + (j + 1) * step;
    for (let i = labels + (j + 1) * 4; i < end; i += 4, a += step) {
      sum = minus<T>(sum, a, v128.load(slot(x, i)));
    }
    v128.store(own + j * 16, sum);
  }
  for (j -= 3; j >= 0; j -= 4) {
    const p = own + j * 16, skip = (j + 4) * step;
    const a = column<T>(j) + skip, b = column<T>(j + 1) + skip;
    const c = column<T>(j + 2) + skip, d = column<T>(j + 3) + skip;
    let x0 = v128.load(p), x1 = v128.load(p, 16), x2 = v128.load(p, 32), x3 = v128.load(p, 48);
    for (let i = labels + (j + 4) * 4, k: usize = 0; i < end; i += 4, k += step) {
      const value = v128.load(slot(x, i));
      x0 = minus<T>(x0, a + k, value), x1 = minus<T>(x1, b + k, value);
      x2 = minus<T>(x2, c + k, value), x3 = minus<T>(x3, d + k, value);
    }
    x2 = minus<T>(x2, c - step, x3);
    x1 = minus<T>(minus<T>(x1, b - step, x3), b - 2 * step, x2);
    x0 = minus<T>(minus<T>(minus<T>(x0, a - step, x3), a - 2 * step, x2), a - 3 * step, x1);
    v128.store(p, x0), v128.store(p, x1, 16), v128.store(p, x2, 32), v128.store(p, x3, 48);
  }
}

function sweep<T>(from: usize, to: usize, x: usize, backward: bool, transpose: bool): void {
  while (from < to) {
    if (backward) {
      to -= load<usize>(to - 8) << 3;
      open<T>(to, !transpose);
      backwardRecord<T>(x);
    } else {
      from = open<T>(from, transpose);
      forwardRecord<T>(x);
    }
  }
}

/** Applies the records between two addresses to x. A record's pivots have consecutive labels. */
export function substitute(
  from: usize,
  to: usize,
  x: usize,
  backward: bool,
  transpose: bool,
): void {
  if (complex) sweep<v128>(from, to, x, backward, transpose);
  else sweep<f64>(from, to, x, backward, transpose);
}
