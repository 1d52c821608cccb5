#!/usr/bin/python3
"""DOLFINx on the fixed-mesh workloads: `[mpirun -n 2] dolfinx-peer.py WORKLOAD`."""
import json, sys, time
import numpy as np, ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

workload, comm, start = sys.argv[1], MPI.COMM_WORLD, time.perf_counter()
cells, no_ghosts = mesh.CellType, mesh.GhostMode.none


def l_shape(n):
    i, j = (a.ravel() for a in np.meshgrid(np.arange(n), np.arange(n)))
    first = (j * (n + 1) + i)[(i < n // 2) | (j >= n // 2)]
    triangles = (first[:, None] + [0, 1, n + 2, 0, n + 1, n + 2]).reshape(-1, 3)
    used, triangles = np.unique(triangles, return_inverse=True)
    points = np.stack([used % (n + 1), used // (n + 1)], 1) * 2 / n - 1
    mine = slice(None if comm.rank == 0 else 0)
    shape = ufl.Mesh(ufl.VectorElement("Lagrange", "triangle", 1))
    return mesh.create_mesh(comm, triangles.reshape(-1, 3)[mine], points[mine], shape)


m, degree = {
    "poisson-2d": lambda: (mesh.create_unit_square(comm, 1000, 1000, ghost_mode=no_ghosts), 1),
    "poisson-3d": lambda: (mesh.create_unit_cube(comm, 40, 40, 40, cells.hexahedron, no_ghosts), 2),
    "diffusion-tet": lambda: (mesh.create_unit_cube(comm, 36, 36, 36, cells.tetrahedron, no_ghosts), 2),
    "eigen-large": lambda: (l_shape(300), 2),
}[workload]()
V, side = fem.FunctionSpace(m, ("Lagrange", degree)), m.topology.dim - 1
m.topology.create_connectivity(side, side + 1)
wall = fem.dirichletbc(0.0, fem.locate_dofs_topological(V, side, mesh.exterior_facet_indices(m.topology)), V)
u, v, x = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.SpatialCoordinate(m)
k = 1 + 0.9 * ufl.sin(5 * x[0]) * ufl.sin(7 * x[1]) * ufl.sin(3 * x[2]) if workload == "diffusion-tet" else 1
dx = ufl.dx(metadata={"quadrature_degree": 2 * degree})
forms = k * ufl.inner(ufl.grad(u), ufl.grad(v)) * dx, (u * v if workload == "eigen-large" else v) * dx
a, f = (fem.form(form, jit_params={"cffi_extra_compile_args": ["-O3", "-march=native"]}) for form in forms)
meshed = time.perf_counter()
A = fem.petsc.assemble_matrix(a, [wall]); A.assemble()
options = PETSc.Options()

if workload == "eigen-large":
    from slepc4py import SLEPc
    B = fem.petsc.assemble_matrix(f, [wall], diagonal=0.0); B.assemble()
    assembled = time.perf_counter()
    options.insertString("-eps_gen_hermitian -eps_nev 10 -eps_ncv 30 -eps_tol 1e-10 -eps_target 0 -eps_purify 0 -st_type sinvert "
                         "-st_pc_type cholesky -st_pc_factor_mat_solver_type " + ("mumps" if comm.size > 1 else "cholmod"))
    eps = SLEPc.EPS().create(comm); eps.setOperators(A, B); eps.setFromOptions(); eps.solve()
    result = dict(value=eps.getEigenvalue(0).real)
else:
    b = fem.petsc.assemble_vector(f); b.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    fem.petsc.set_bc(b, [wall])
    assembled = time.perf_counter()
    options["ksp_type"], options["ksp_rtol"], options["pc_type"] = "cg", 1e-8, "hypre"
    for name, value in dict(coarsen_type="HMIS", interp_type="ext+i", P_max=4, agg_nl=0 if side == 1 else 1).items():
        options["pc_hypre_boomeramg_" + name] = value
    ksp = PETSc.KSP().create(comm); ksp.setOperators(A); ksp.setFromOptions()
    solution = b.duplicate(); ksp.solve(b, solution)
    result = dict(value=b.dot(solution), iterations=ksp.its)
if comm.rank == 0:
    print(json.dumps(dict(result, dofs=A.size[0], mesh=meshed - start, assembly=assembled - meshed, solve=time.perf_counter() - assembled)), flush=True)
