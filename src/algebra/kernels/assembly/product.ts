// @ts-nocheck: AssemblyScript, which its own compiler checks.
// Matrix products on 4×4 register tiles. Addresses and strides are in bytes.

/** Work space for packed operands, at the bottom of the memory. */
const PACKED_A: usize = 1024;
const PACKED_B: usize = PACKED_A + 8 * 4 * 256;
const PACKED_ENTRIES = 32768;
const MOST_DEPTH = 256;

function fma(a: v128, b: v128, c: v128): v128 {
  return f64x2.relaxed_madd(a, b, c);
}

/** C ← keep·C + sign·sum, where keep is a bit mask so that stale entries do no harm. */
let keep = i64x2(0, 0);
let sign = f64x2(1, 1);

function put(c: usize, sum: v128): void {
  v128.store(c, fma(sum, sign, v128.and(v128.load(c), keep)));
}

function putOne(c: usize, sum: v128): void {
  v128.store64_lane(c, fma(sum, sign, v128.and(v128.load64_zero(c), keep)), 0);
}

/** Four rows of C from packed operands, `strips` times four columns wide. */
function packedTiles(c: usize, cRow: usize, b: usize, strips: i32, k: i32): void {
  const end = PACKED_A + <usize> k * 32;
  for (; strips > 0; strips--, c += 32) {
    let s0 = f64x2(0, 0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
    let a = PACKED_A;
    do {
      const left = v128.load(b), right = v128.load(b, 16);
      let x = v128.load64_splat(a);
      s0 = fma(x, left, s0), t0 = fma(x, right, t0);
      x = v128.load64_splat(a, 8);
      s1 = fma(x, left, s1), t1 = fma(x, right, t1);
      x = v128.load64_splat(a, 16);
      s2 = fma(x, left, s2), t2 = fma(x, right, t2);
      x = v128.load64_splat(a, 24);
      s3 = fma(x, left, s3), t3 = fma(x, right, t3);
      a += 32, b += 32;
    } while (a < end);
    put(c, s0), put(c + 16, t0);
    put(c + cRow, s1), put(c + cRow + 16, t1);
    put(c + 2 * cRow, s2), put(c + 2 * cRow + 16, t2);
    put(c + 3 * cRow, s3), put(c + 3 * cRow + 16, t3);
  }
}

/** Writes the first `n` of four sums. */
function putSome(c: usize, left: v128, right: v128, n: i32): void {
  if (n >= 2) put(c, left);
  else putOne(c, left);
  if (n >= 4) put(c + 16, right);
  else if (n == 3) putOne(c + 16, right);
}

/** Four rows of C from operands where they lie. It may read three entries past a row of B. */
// deno-fmt-ignore
function fourRows(
  c: usize, cRow: usize, a: usize, aRow: usize, aColumn: usize, b: usize, bRow: usize,
  n: i32, k: i32,
): void {
  for (; n > 0; n -= 4, c += 32, b += 32) {
    let s0 = f64x2(0, 0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
    for (let l = k, p = a, q = b; l > 0; l--, p += aColumn, q += bRow) {
      const left = v128.load(q), right = v128.load(q, 16);
      let x = v128.load64_splat(p);
      s0 = fma(x, left, s0), t0 = fma(x, right, t0);
      x = v128.load64_splat(p + aRow);
      s1 = fma(x, left, s1), t1 = fma(x, right, t1);
      x = v128.load64_splat(p + 2 * aRow);
      s2 = fma(x, left, s2), t2 = fma(x, right, t2);
      x = v128.load64_splat(p + 3 * aRow);
      s3 = fma(x, left, s3), t3 = fma(x, right, t3);
    }
    if (n >= 4) {
      put(c, s0), put(c + 16, t0);
      put(c + cRow, s1), put(c + cRow + 16, t1);
      put(c + 2 * cRow, s2), put(c + 2 * cRow + 16, t2);
      put(c + 3 * cRow, s3), put(c + 3 * cRow + 16, t3);
    } else {
      putSome(c, s0, t0, n), putSome(c + cRow, s1, t1, n);
      putSome(c + 2 * cRow, s2, t2, n), putSome(c + 3 * cRow, s3, t3, n);
    }
  }
}

/** One row of C, eight columns at a time. It may read seven entries past a row of B. */
function oneRow(c: usize, a: usize, aColumn: usize, b: usize, bRow: usize, n: i32, k: i32): void {
  for (; n > 0; n -= 8, c += 64, b += 64) {
    let s0 = f64x2(0, 0), s1 = s0, s2 = s0, s3 = s0;
    for (let l = k, p = a, q = b; l > 0; l--, p += aColumn, q += bRow) {
      const x = v128.load64_splat(p);
      s0 = fma(x, v128.load(q), s0), s1 = fma(x, v128.load(q, 16), s1);
      s2 = fma(x, v128.load(q, 32), s2), s3 = fma(x, v128.load(q, 48), s3);
    }
    if (n >= 8) put(c, s0), put(c + 16, s1), put(c + 32, s2), put(c + 48, s3);
    else {
      putSome(c, s0, s1, n);
      if (n > 4) putSome(c + 32, s2, s3, n - 4);
    }
  }
}

/** One entry of C, where both factors are contiguous along the sum. */
function dot(c: usize, a: usize, b: usize, k: i32): void {
  let s0 = f64x2(0, 0), s1 = s0, s2 = s0, s3 = s0;
  for (; k >= 8; k -= 8, a += 64, b += 64) {
    s0 = fma(v128.load(a), v128.load(b), s0);
    s1 = fma(v128.load(a, 16), v128.load(b, 16), s1);
    s2 = fma(v128.load(a, 32), v128.load(b, 32), s2);
    s3 = fma(v128.load(a, 48), v128.load(b, 48), s3);
  }
  for (; k > 0; k--, a += 8, b += 8) s0 = fma(v128.load64_zero(a), v128.load64_zero(b), s0);
  const sum = f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3));
  putOne(c, f64x2.add(sum, v128.shuffle<f64>(sum, sum, 1, 0)));
}

/** Copies `width` ≤ 4 lines of `k` entries each, so that the four lie side by side. */
function pack(to: usize, from: usize, line: usize, step: usize, width: i32, k: i32): void {
  const second = width > 1 ? line : 0, third = width > 2 ? 2 * line : 0;
  const fourth = width > 3 ? 3 * line : 0;
  for (; k > 0; k--, to += 32, from += step) {
    store<f64>(to, load<f64>(from));
    store<f64>(to, load<f64>(from + second), 8);
    store<f64>(to, load<f64>(from + third), 16);
    store<f64>(to, load<f64>(from + fourth), 24);
  }
}

/**
 * C(m×n) = A(m×k)·B(k×n) if `add` is 0, else C += add·A·B. Rows of C are contiguous.
 * Row i is needed from column slope·i on only: a slope of 1 halves the work of a symmetric update.
 */
// deno-fmt-ignore
export function product(
  c: usize, cRow: usize, a: usize, aRow: usize, aColumn: usize, b: usize, bRow: usize,
  bColumn: usize, m: i32, n: i32, k: i32, add: f64, slope: i32,
): void {
  keep = i64x2.splat(add == 0 ? 0 : -1);
  sign = f64x2.splat(add == 0 ? 1 : add);
  if (aColumn == 8 && bRow == 8 && k >= 8 && (n < 4 || m < 4)) {
    for (let i = 0; i < m; i++) {
      for (let j = 0; j < n; j++) dot(c + i * cRow + j * 8, a + i * aRow, b + j * bColumn, k);
    }
  } else if (k == 0 || (bColumn == 8 && (m < 24 || n < 24 || k < 12))) {
    let i = 0;
    for (; i + 4 <= m; i += 4) {
      const j = i * slope;
      fourRows(c + i * cRow + j * 8, cRow, a + i * aRow, aRow, aColumn, b + j * 8, bRow, n - j, k);
    }
    for (; i < m; i++) {
      const j = i * slope;
      oneRow(c + i * cRow + j * 8, a + i * aRow, aColumn, b + j * 8, bRow, n - j, k);
    }
  } else {
    for (let l = 0; l < k; l += MOST_DEPTH, keep = i64x2.splat(-1)) {
      const depth = min(MOST_DEPTH, k - l), strip = <usize> depth * 32;
      const mostWidth = (PACKED_ENTRIES / depth) & ~3;
      for (let j = 0; j < n; j += mostWidth) {
        const width = min(mostWidth, n - j), whole = width >> 2;
        for (let s = 0; 4 * s < width; s++) {
          const from = b + l * bRow + (j + 4 * s) * bColumn;
          pack(PACKED_B + s * strip, from, bColumn, bRow, width - 4 * s, depth);
        }
        for (let i = 0; i < m && i * slope < j + width; i += 4) {
          const first = max(0, i * slope - j) >> 2, to = c + i * cRow + j * 8;
          pack(PACKED_A, a + i * aRow + l * aColumn, aRow, aColumn, m - i, depth);
          if (i + 4 <= m) {
            packedTiles(to + first * 32, cRow, PACKED_B + first * strip, whole - first, depth);
            const rest = PACKED_B + whole * strip;
            fourRows(to + whole * 32, cRow, PACKED_A, 8, 32, rest, 32, width & 3, depth);
          } else {
            for (let s = first; 4 * s < width; s++) {
              const count = min(4, width - 4 * s), from = PACKED_B + s * strip;
              for (let r = 0; r < m - i; r++) {
                oneRow(to + r * cRow + s * 32, PACKED_A + r * 8, 32, from, 32, count, depth);
              }
            }
          }
        }
      }
    }
  }
}
