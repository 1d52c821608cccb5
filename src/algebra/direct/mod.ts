// Sparse direct solver: multifrontal LDLᵀ and LU with pivoting, real and complex.
export { type Analysis, type AnalysisOptions, analyze } from "./analysis.ts";
export {
  type Factorization,
  factorize,
  type FactorizeOptions,
  type Inertia,
  inertiaOf,
} from "./factorize.ts";
