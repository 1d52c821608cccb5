// @ts-nocheck: AssemblyScript, which its own compiler checks.
// Partial factorisation F = L D Uᵀ of a frontal matrix, with threshold pivoting. U is L for a
// symmetric front and its conjugate for a Hermitian one; D then has 1×1 and 2×2 blocks.
//
// The front is stored by columns, and only its lower triangle counts unless it is general. Its
// first `summed` rows and columns may be pivots. Columns are brought up to date one at a time as
// they are tried, and the rest of the front after each panel, in one product.
//
// Each panel leaves a record, in words of 8 bytes:
//   height, width (two i32) | row labels (i32, padded) | column labels, if general |
//   diagonal and subdiagonal of D⁻¹, in turns | columns of L below the diagonal | of U, if general |
//   the record's length
import { conjugate, imaginary, magnitude, real, reciprocal, times, timesI } from "./complex.ts";
import { swapEntries } from "./dense.ts";
import { product } from "./product.ts";

const PANEL = 32;
/** No entry of L exceeds 1 / THRESHOLD. */
const THRESHOLD = 0.05;
/** A column of the equilibrated matrix with nothing larger than this is zero. */
const NEGLIGIBLE = 1e-15;

export let complex = false, hermitian = false, general = false;
/** Doubles and bytes per entry. */
let parts = 1, entry: usize = 8;
let negatives = 0, zeros = 0;

let front: usize = 0, size = 0, summed = 0, rowLabels: usize = 0, columnLabels: usize = 0;
/** Pivots so far, where the panel began, and the next column to try. */
let done = 0, panelStart = 0, cursor = 0;
/**
 * The panel. `lower` has a line for each column l of L, followed if complex by i·l. `upper` has the
 * matching lines of D Uᵀ, real part and imaginary part apart. So a real product does the update.
 */
let lower: usize = 0, upper: usize = 0, lowerLine: usize = 0, upperLine: usize = 0;
let first: usize = 0, second: usize = 0, inverses: usize = 0;

export function configure(isComplex: bool, isHermitian: bool, isGeneral: bool): void {
  complex = isComplex, hermitian = isHermitian && isComplex, general = isGeneral;
  parts = isComplex ? 2 : 1, entry = 8 * parts;
  negatives = zeros = 0;
}

export function negativePivots(): i32 {
  return negatives;
}

export function zeroPivots(): i32 {
  return zeros;
}

export function pivotsDone(): i32 {
  return done;
}

function at(row: i32, column: i32): usize {
  return front + (<usize> column * size + row) * entry;
}

function get(address: usize): v128 {
  return complex ? v128.load(address) : v128.load64_zero(address);
}

function set(address: usize, value: v128): void {
  if (complex) v128.store(address, value);
  else v128.store64_lane(address, value, 0);
}

function mirror(z: v128): v128 {
  return hermitian ? conjugate(z) : z;
}

/** Copies upwards, and may spoil the 8 bytes that follow the target. */
function copy(to: usize, from: usize, bytes: usize): usize {
  for (let i: usize = 0; i < bytes; i += 16) v128.store(to + i, v128.load(from + i));
  return to + bytes;
}

/** Starts a front of zeros. `work` has room for 35·parts·(parts + 1)·(height + 4) doubles. */
// deno-fmt-ignore
export function openFront(
  address: usize, height: i32, candidates: i32, rows: usize, columns: usize, work: usize,
): void {
  front = address, size = height, summed = candidates, rowLabels = rows, columnLabels = columns;
  done = cursor = 0;
  upperLine = <usize> ((size + 3) & ~1) * 8, lowerLine = upperLine * parts;
  inverses = work, first = work + 2 * (PANEL + 1) * entry, second = first + lowerLine;
  lower = second + lowerLine, upper = lower + (PANEL + 1) * parts * lowerLine;
  if (general || size < 200) memory.fill(front, 0, <usize> size * size * entry);
  else for (let j = 0; j < size; j++) memory.fill(at(j, j), 0, (size - j) * entry);
}

/** Adds a child's update, whose row i is row `map[i]` of the front. The map rises. */
export function extendAdd(update: usize, height: i32, map: usize): void {
  const end = map + height * 4;
  for (let j = map; j < end; j += 4) {
    const column = at(0, load<i32>(j));
    if (complex) {
      for (let i = general ? map : j; i < end; i += 4, update += 16) {
        const to = column + (load<usize>(i) << 4);
        v128.store(to, f64x2.add(v128.load(to), v128.load(update)));
      }
    } else {
      for (let i = general ? map : j; i < end; i += 4, update += 8) {
        const to = column + (load<usize>(i) << 3);
        store<f64>(to, load<f64>(to) + load<f64>(update));
      }
    }
  }
}

/** Packs what is left of the front, column by column, at a lower address. */
export function packUpdate(to: usize): void {
  for (let j = done; j < size; j++) {
    const top = general ? done : j;
    to = copy(to, at(top, j), (size - top) * entry);
  }
}

/** Column j with the panel's pivots applied. */
function loadColumn(to: usize, j: i32): void {
  const top = general ? done : j, rest = (size - done) * parts, depth = (done - panelStart) * parts;
  for (let i = done; i < top; i++) set(to + i * entry, mirror(get(at(j, i))));
  copy(to + top * entry, at(top, j), (size - top) * entry);
  const skip = done * entry;
  if (depth > 0) {
    product(
      to + skip,
      0,
      upper + j * 8,
      0,
      upperLine,
      lower + skip,
      lowerLine,
      8,
      1,
      rest,
      depth,
      -1,
      0,
    );
  }
  if (hermitian) store<f64>(to + j * 16, 0, 8);
}

/** The largest magnitude in a loaded column, leaving out rows a and b. */
function largestBeside(column: usize, a: i32, b: i32): f64 {
  const keptA = get(column + a * entry), keptB = get(column + b * entry), zero = f64x2(0, 0);
  const end = column + size * entry;
  set(column + a * entry, zero), set(column + b * entry, zero), store<f64>(end, 0);
  let most = zero;
  for (let p = column + done * entry; p < end; p += 16) {
    most = f64x2.pmax(most, f64x2.abs(v128.load(p)));
  }
  set(column + a * entry, keptA), set(column + b * entry, keptB);
  return magnitude(most);
}

/** The fully summed row, other than j, with the largest entry of a loaded column; else j. */
function bestRow(column: usize, j: i32): i32 {
  let best = j, most = 0.0;
  for (let i = done; i < summed; i++) {
    const value = magnitude(get(column + i * entry));
    if (i != j && value > most) most = value, best = i;
  }
  return best;
}

function swap(x: usize, y: usize, xStep: usize, yStep: usize, count: i32): void {
  if (complex) swapEntries<v128>(x, y, xStep, yStep, count);
  else swapEntries<f64>(x, y, xStep, yStep, count);
}

/** Swaps rows a < b, or columns, or both if the front is not general. */
function interchange(a: i32, b: i32, rows: bool, columns: bool): void {
  if (a == b) return;
  const depth = (done - panelStart) * parts, line = size * entry;
  if (rows) {
    // The two loaded columns lie just below the panel's lines.
    swap(first + a * entry, first + b * entry, lowerLine, lowerLine, depth + 2);
    swapEntries<i32>(rowLabels + a * 4, rowLabels + b * 4, 0, 0, 1);
    swap(at(a, done), at(b, done), line, line, (general ? size : a) - done);
  }
  if (columns) swapEntries<f64>(upper + a * 8, upper + b * 8, upperLine, upperLine, depth);
  if (!general) {
    swap(at(a, a), at(b, b), 0, 0, 1);
    swap(at(a + 1, a), at(b, a + 1), entry, line, b - a - 1);
    swap(at(b + 1, a), at(b + 1, b), entry, entry, size - b - 1);
    for (let i = a + 1; hermitian && i <= b; i++) {
      set(at(i, a), conjugate(get(at(i, a))));
      if (i < b) set(at(b, i), conjugate(get(at(b, i))));
    }
  } else if (columns) {
    swapEntries<i32>(columnLabels + a * 4, columnLabels + b * 4, 0, 0, 1);
    swap(at(done, a), at(done, b), entry, entry, size - done);
  }
}

/** Appends x·p + y·q to L and x to D Uᵀ, for loaded columns x and y, from row `top` down. */
function appendColumn(x: usize, p: v128, y: usize, q: v128, top: i32): void {
  const line = (done - panelStart) * parts;
  const l = lower + line * lowerLine, u = upper + line * upperLine, end = size * entry;
  if (complex) {
    for (let i = top * entry; i < end; i += 16) {
      const value = v128.load(x + i), sum = f64x2.add(times(p, value), times(q, v128.load(y + i)));
      v128.store(l + i, sum), v128.store(l + lowerLine + i, timesI(sum));
      store<f64>(u + (i >> 1), real(value));
      store<f64>(u + upperLine + (i >> 1), imaginary(mirror(value)));
    }
  } else {
    const pp = f64x2.splat(real(p)), qq = f64x2.splat(real(q));
    for (let i = top * entry; i < end; i += 16) {
      const value = v128.load(x + i);
      v128.store(l + i, f64x2.relaxed_madd(qq, v128.load(y + i), f64x2.mul(pp, value)));
      v128.store(u + i, value);
    }
  }
  if (top > done + 1) set(l + (done + 1) * entry, f64x2(0, 0));
  const inverse = inverses + 2 * (done - panelStart) * entry;
  set(inverse, p), set(inverse + entry, top > done + 1 ? q : f64x2(0, 0));
  if (general) loadPivotRow(u);
  done++;
}

/** The pivot's row of a general front with the panel's pivots applied, as lines of D Uᵀ. */
function loadPivotRow(u: usize): void {
  const next = done + 1, depth = (done - panelStart) * parts;
  for (let j = next; j < size; j++) {
    store<f64>(u + j * 8, load<f64>(at(done, j)));
    if (complex) store<f64>(u + upperLine + j * 8, load<f64>(at(done, j), 8));
  }
  const to = u + next * 8, l = lower + done * entry, from = upper + next * 8;
  product(to, upperLine, l, 8, lowerLine, from, upperLine, 8, parts, size - next, depth, -1, 0);
}

/** Takes entry (row, j) as a 1×1 pivot; column j is loaded at `column`. */
function takePivot(column: usize, row: i32, j: i32, negligible: bool): void {
  if (general) interchange(done, j, false, true);
  interchange(done, row, true, !general);
  const pivot = get(column + done * entry), zero = f64x2(0, 0);
  if (negligible) zeros++;
  else if (real(pivot) < 0) negatives++;
  appendColumn(column, negligible ? zero : reciprocal(pivot), column, zero, done + 1);
}

/** Tries column j as a pivot alone, or with its strongest partner (the test of Duff and Reid). */
function tryColumn(j: i32): bool {
  loadColumn(first, j);
  const a = get(first + j * entry), beside = largestBeside(first, j, j);
  const negligible = max(beside, magnitude(a)) <= NEGLIGIBLE;
  if (negligible || magnitude(a) >= (general ? 4 : 1) * THRESHOLD * beside) {
    takePivot(first, j, j, negligible);
    return true;
  }
  let r = bestRow(first, j);
  const b = get(first + r * entry);
  if (general) {
    if (magnitude(a) > magnitude(b)) r = j;
    if (!(magnitude(get(first + r * entry)) >= THRESHOLD * beside)) return false;
    takePivot(first, r, j, false);
    return true;
  }
  if (r == j) return false;
  loadColumn(second, r);
  const c = get(second + r * entry), sizeB = magnitude(b), sizeC = magnitude(c);
  const besideJ = largestBeside(first, j, r), besideR = largestBeside(second, j, r);
  if (sizeC > NEGLIGIBLE && sizeC >= THRESHOLD * max(besideR, sizeB)) {
    takePivot(second, r, r, false);
    return true;
  }
  const determinant = f64x2.sub(times(a, c), times(b, mirror(b))), volume = magnitude(determinant);
  const growth = max(sizeC * besideJ + sizeB * besideR, sizeB * besideJ + magnitude(a) * besideR);
  if (!(volume > 0.25 * sizeB * sizeB && volume >= THRESHOLD * growth)) return false;

  interchange(done, j, true, true);
  interchange(done + 1, r == done ? j : r, true, true);
  negatives += real(determinant) < 0 ? 1 : real(a) < 0 ? 2 : 0;
  const scale = reciprocal(hermitian ? f64x2(real(determinant), 0) : determinant);
  const off = f64x2.neg(times(b, scale)), top = done + 2;
  appendColumn(first, times(c, scale), second, off, top);
  appendColumn(second, times(a, scale), first, mirror(off), top);
  return true;
}

function writeRecord(record: usize): i32 {
  const height = size - panelStart, width = done - panelStart, labels = ((height + 1) >> 1) * 8;
  store<i32>(record, height), store<i32>(record, width, 4);
  let to = copy(record + 8, rowLabels + panelStart * 4, labels);
  if (general) to = copy(to, columnLabels + panelStart * 4, labels);
  to = copy(to, inverses, 2 * width * entry);
  for (let l = 0, top = panelStart + 1; l < width; l++, top++) {
    to = copy(to, lower + l * parts * lowerLine + top * entry, (size - top) * entry);
  }
  for (let l = 0; general && l < width; l++) {
    const inverse = get(inverses + 2 * l * entry), u = upper + l * parts * upperLine;
    for (let j = panelStart + l + 1; j < size; j++, to += entry) {
      const re = load<f64>(u + j * 8);
      if (complex) v128.store(to, times(inverse, f64x2(re, load<f64>(u + upperLine + j * 8))));
      else store<f64>(to, real(inverse) * re);
    }
  }
  const words = <i32> ((to - record) >> 3) + 1;
  store<i32>(to, words);
  return words;
}

/** Eliminates up to 33 pivots. Gives the length of their record, or 0 if none is left or safe. */
export function eliminatePanel(record: usize): i32 {
  panelStart = done;
  const left = summed - done, panels = (left + PANEL - 1) / PANEL;
  const end = done + (panels > 1 ? min(PANEL, (left / panels + 3) & ~3) : left);
  for (let failures = 0; done < end && failures < summed - done; cursor++) {
    if (cursor < done || cursor >= summed) cursor = done;
    failures = tryColumn(cursor) ? 0 : failures + 1;
  }
  if (done == panelStart) return 0;
  const rest = size - done, depth = (done - panelStart) * parts, slope = general ? 0 : parts;
  const c = at(done, done), a = upper + done * 8, b = lower + done * entry;
  product(c, size * entry, a, 8, upperLine, b, lowerLine, 8, rest, rest * parts, depth, -1, slope);
  return writeRecord(record);
}
