#!/usr/bin/env python3
"""Viscous convected vortex by primal HDG in NGSolve; prints one JSON object.

Needs g++ and the Python headers, to compile its forms. With ccache it compiles them only once.
Space: tensor-product Q_k on periodic quads, (k+1)-point Gauss rules, local
Lax-Friedrichs stabilisation, symmetric interior-penalty viscous terms.
Time: Alexander's L-stable third-order SDIRK (three stages), or Hairer and Wanner's fourth-order one (five).
Solver: Newton's method on the condensed system, which PARDISO factors once for the whole period.
"""

import json
import os
import sys
import time
import timeit

import vortex
from vortex import GAMMA, PRANDTL, REYNOLDS

G = 0.43586652150845900
# The diagonal and the strictly lower rows. Both schemes are stiffly accurate.
TABLEAUX = {
    "sdirk3": (G, [[], [(1 - G) / 2], [(-6 * G**2 + 16 * G - 1) / 4, (6 * G**2 - 20 * G + 5) / 4]]),
    "sdirk4": (
        1 / 4,
        [[], [1 / 2], [17 / 50, -1 / 25], [371 / 1360, -137 / 2720, 15 / 544], [25 / 24, -49 / 48, 125 / 16, -85 / 12]],
    ),
}


def parse_args():
    options = vortex.parser(__doc__)
    options.add_argument("--steps", type=int, default=40, help="steps in the period")
    options.add_argument("--scheme", default="sdirk3", choices=TABLEAUX)
    options.add_argument(
        "--tolerance", type=float, default=1e-13, help="stage residual over stage right-hand side (round-off is 1e-14)"
    )
    options.add_argument("--linearisations", type=int, default=0, help="how many more to time after the period")
    return options.parse_args()


ARGS = parse_args()
DIAG, LOWER = TABLEAUX[ARGS.scheme]
# TaskManager supplies the threads; ngscxx (the JIT driver) sits beside python.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]

import ngsolve as ng  # noqa: E402
from ngsolve.meshes import MakeStructured2DMesh  # noqa: E402
from pyngcore import Flags  # noqa: E402


def dot(a, b):
    terms = [p * q for p, q in zip(a, b)]
    return sum(terms[1:], terms[0])


class State:
    """Fluxes at the conservative state q = (rho, rho u, rho v, rho E)."""

    def __init__(self, q):
        self.q, self.vol = q, 1 / q[0]
        self.u, self.v, self.e = (c * self.vol for c in q[1:])
        self.p = (GAMMA - 1) * (q[3] - 0.5 * (q[1] * self.u + q[2] * self.v))

    def wave_speed(self):
        """|u| + c: bounds |u.n| + c, and is smooth where u.n changes sign."""
        return ng.sqrt(self.u * self.u + self.v * self.v) + ng.sqrt(GAMMA * self.p * self.vol)

    def inviscid(self):
        """Rows (x flux, y flux), one per equation."""
        q, u, v, p = self.q, self.u, self.v, self.p
        cross, enthalpy = q[1] * v, q[3] + p
        return [(q[1], q[2]), (q[1] * u + p, cross), (cross, q[2] * v + p), (enthalpy * u, enthalpy * v)]

    def viscous(self, g):
        """Rows for momentum and energy, given g[i][d] = d q_i / d x_d."""
        u, v, mu = self.u, self.v, 1 / REYNOLDS
        du, dv, de = ([(g[i + 1][d] - w * g[0][d]) * self.vol for d in (0, 1)] for i, w in enumerate((u, v, self.e)))
        bulk = (2 / 3) * (du[0] + dv[1])
        sxx, syy = mu * (2 * du[0] - bulk), mu * (2 * dv[1] - bulk)
        sxy = mu * (du[1] + dv[0])
        heat = [mu * GAMMA / PRANDTL * (de[d] - u * du[d] - v * dv[d]) for d in (0, 1)]
        return [(sxx, sxy), (sxy, syy), (u * sxx + v * sxy + heat[0], u * sxy + v * syy + heat[1])]


def build_forms(space, shift):
    """The stage operator shift * M + R, and the matrix shift * M."""
    trial, test = space.TnT()
    q, qhat, w, what = ([p[i] for i in range(4)] for p in (*trial, *test))
    dq, dw = ([(g[i, 0], g[i, 1]) for i in range(4)] for g in (ng.grad(trial[0]), ng.grad(test[0])))
    normal = ng.specialcf.normal(2)
    n = (normal[0], normal[1])

    cell = State(q)
    storage = shift * dot(q, w)
    volume = storage
    for row, g in zip(cell.inviscid(), dw):
        volume = volume - dot(row, g)
    for row, g in zip(cell.viscous(dq), dw[1:]):
        volume = volume + dot(row, g)

    face = State(qhat)
    jump = [a - b for a, b in zip(q, qhat)]
    tau = face.wave_speed()
    penalty = ng.Parameter((ARGS.order + 1) * (ARGS.order + 2) * ARGS.cells)
    lifted = face.viscous([(j * n[0], j * n[1]) for j in jump])
    flux = [dot(row, n) + tau * j for row, j in zip(face.inviscid(), jump)]
    for i, (row, lift) in enumerate(zip(face.viscous(dq), lifted), start=1):
        flux[i] = flux[i] - dot(row, n) + penalty * dot(lift, n)
    surface = dot(flux, [a - b for a, b in zip(w, what)])
    for lift, g in zip(lifted, dw[1:]):
        surface = surface - dot(lift, g)

    stage = ng.BilinearForm(space, condense=True)
    for integrand, measure in ((volume, ng.dx), (surface, ng.dx(element_boundary=True))):
        stage += integrand.Compile(True, maxderiv=1, wait=True) * measure
    mass = ng.BilinearForm(space, diagonal=True, check_unused=False)  # orthogonal basis
    mass += storage * ng.dx
    return stage, mass.Assemble().mat


class StageSolver:
    """Newton's method for stage(x) = rhs on the statically condensed system."""

    def __init__(self, stage, x):
        self.stage, self.x = stage, x
        self.res, self.delta = x.CreateVector(), x.CreateVector()
        self.iterations = 0
        stage.AssembleLinearization(x)
        flags = Flags({"ordering": "metis", "refinement": 0, "iparm26": 0})
        self.inverse = stage.mat.Inverse(stage.space.FreeDofs(coupling=True), inverse="pardiso", flags=flags)

    def solve(self, rhs):
        a, res, delta = self.stage, self.res, self.delta
        scale = rhs.Norm()
        for _ in range(30):
            a.Apply(self.x, res)
            res.data -= rhs
            norm = res.Norm() / scale
            if norm <= ARGS.tolerance:
                return
            res.data += a.harmonic_extension_trans * res
            delta.data = self.inverse * res
            delta.data += a.harmonic_extension * delta
            delta.data += a.inner_solve * res
            self.x.data -= delta
            self.iterations += 1
        raise RuntimeError(f"Newton stalled at {norm:.3e} (wanted {ARGS.tolerance:.3e})")


def march(stage, mass, x):
    """Takes x through one period, and returns the Newton iterations."""
    solver = StageSolver(stage, x)
    old, rhs = x.CreateVector(), x.CreateVector()
    spatial = [x.CreateVector() for _ in LOWER]  # R at each stage
    for _ in range(ARGS.steps):
        old.data = mass * x
        for row, out in zip(LOWER, spatial):
            rhs.data = old
            for coeff, r in zip(row, spatial):
                rhs.data -= (coeff / DIAG) * r
            solver.solve(rhs)
            out.data = rhs - mass * x
    return solver.iterations


def run():
    mesh = MakeStructured2DMesh(quads=True, nx=ARGS.cells, ny=ARGS.cells, periodic_x=True, periodic_y=True)
    space = ng.L2(mesh, order=ARGS.order) ** 4 * ng.Periodic(ng.FacetFESpace(mesh, order=ARGS.order)) ** 4
    stage, mass = build_forms(space, ng.Parameter(ARGS.steps / DIAG))
    solution = ng.GridFunction(space)
    cells, traces = (part.components for part in solution.components)
    for cell, trace, field in zip(cells, traces, vortex.initial_state(ng.x, ng.y, ARGS.mach, ng.exp)):
        cell.Set(field, bonus_intorder=30)
        trace.Set(field, dual=True)

    start = time.perf_counter()
    iterations = march(stage, mass, solution.vec)
    result = {
        "version": ng.__version__,
        "steps": ARGS.steps,
        "seconds": time.perf_counter() - start,
        "newton_iterations": iterations,
        "peak_memory_bytes": vortex.peak_memory_bytes(),
    }
    velocity = ng.CF((cells[1], cells[2])) / cells[0]
    result["velocities"] = [velocity(mesh(*point)) for point in ARGS.probes]
    times = timeit.repeat(lambda: stage.AssembleLinearization(solution.vec), number=1, repeat=ARGS.linearisations)
    return result | {"assembly_seconds": min(times, default=None)}


if __name__ == "__main__":
    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(ARGS.threads)
    ng.SetHeapSize(100_000_000)
    with ng.TaskManager():
        print(json.dumps(run()))
