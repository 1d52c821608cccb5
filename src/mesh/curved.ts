/** The departure of curved roots from the straight cells on their vertices. */
export interface CurvedGeometry {
  /** Per root: 0 if it is straight, else the polynomial degree that quadrature should allow for. */
  readonly order: Uint8Array;
}
