// @ts-nocheck: AssemblyScript, which its own compiler checks.
// A small matrix applied along one axis of an array. Addresses and strides are in bytes.

function fma(a: v128, b: v128, c: v128): v128 {
  return f64x2.relaxed_madd(a, b, c);
}

/**
 * C[o][i][l] = Σ_j A[i][j] · B[o][j][l] for o < outer, i < m, j < k and l < inner, which is a multiple
 * of eight. With `add` the sum is added to C.
 */
// deno-fmt-ignore
export function alongAxis(
  c: usize, a: usize, aRow: usize, aColumn: usize, b: usize,
  m: i32, k: i32, inner: i32, outer: i32, add: bool,
): void {
  const line = <usize> inner * 8, zero = f64x2(0, 0);
  for (; outer > 0; outer--, c += m * line, b += k * line) {
    for (let l: usize = 0; l < line; l += 64) {
      let to = c + l, row = a, left = m;
      for (; left >= 2; left -= 2, to += 2 * line, row += 2 * aRow) {
        const next = to + line;
        let s0 = zero, s1 = zero, s2 = zero, s3 = zero, t0 = zero, t1 = zero, t2 = zero, t3 = zero;
        if (add) {
          s0 = v128.load(to), s1 = v128.load(to, 16);
          s2 = v128.load(to, 32), s3 = v128.load(to, 48);
          t0 = v128.load(next), t1 = v128.load(next, 16);
          t2 = v128.load(next, 32), t3 = v128.load(next, 48);
        }
        let j = k, p = row, q = b + l;
        do {
          const x = v128.load64_splat(p), y = v128.load64_splat(p + aRow);
          let v = v128.load(q);
          s0 = fma(x, v, s0), t0 = fma(y, v, t0);
          v = v128.load(q, 16);
          s1 = fma(x, v, s1), t1 = fma(y, v, t1);
          v = v128.load(q, 32);
          s2 = fma(x, v, s2), t2 = fma(y, v, t2);
          v = v128.load(q, 48);
          s3 = fma(x, v, s3), t3 = fma(y, v, t3);
          p += aColumn, q += line;
        } while (--j > 0);
        v128.store(to, s0), v128.store(to, s1, 16), v128.store(to, s2, 32), v128.store(to, s3, 48);
        v128.store(next, t0), v128.store(next, t1, 16);
        v128.store(next, t2, 32), v128.store(next, t3, 48);
      }
      if (left == 0) continue;
      let s0 = zero, s1 = zero, s2 = zero, s3 = zero;
      if (add) {
        s0 = v128.load(to), s1 = v128.load(to, 16), s2 = v128.load(to, 32), s3 = v128.load(to, 48);
      }
      for (let j = k, q = b + l; j > 0; j--, row += aColumn, q += line) {
        const x = v128.load64_splat(row);
        s0 = fma(x, v128.load(q), s0), s1 = fma(x, v128.load(q, 16), s1);
        s2 = fma(x, v128.load(q, 32), s2), s3 = fma(x, v128.load(q, 48), s3);
      }
      v128.store(to, s0), v128.store(to, s1, 16), v128.store(to, s2, 32), v128.store(to, s3, 48);
    }
  }
}
