"""The same problems in cvxpy with OSQP, and in do-mpc. Each is given the free response, and pays for no estimation."""

import warnings

import numpy as np
from scipy import sparse

from benchmarks.speed.cases import HEATER_GAINS, HEATER_LAGS
from supervisor.arrays import Floats
from supervisor.control.situation import Situation
from supervisor.design.design import Design


class CvxpyPeer:
    """A condensed QP that is compiled once: only vectors are parameters, and OSQP is warm-started.

    At OSQP's default tolerance the first move is off by a good part of the move limit, so it is tightened.
    """

    name = "cvxpy + OSQP"

    def __init__(self, design: Design) -> None:
        import cvxpy as cp

        tuning, settings, self._design = design.tuning, design.settings, design
        count, horizon = len(tuning.move_cycles), tuning.horizon
        steps = np.pad(design.model.step_response(horizon), [(0, 0), (count, 0), (0, 0)])
        shifted = np.stack([steps[:, count - move :][:, :horizon] for move in range(count)], axis=3)
        effect = sparse.csr_array(shifted.reshape(-1, design.model.mv_count * count))
        self._weighted = (effect.T * np.repeat(tuning.cv_weight * design.tracked, horizon)).tocsr()
        hessian = self._weighted @ effect + sparse.diags_array(np.repeat(tuning.move_weight, count))

        self._moves, self._gradient = cp.Variable(effect.shape[1]), cp.Parameter(effect.shape[1])
        self._positions, self._count = cp.Parameter(effect.shape[1]), count
        positions = self._positions + sparse.kron(sparse.eye(design.model.mv_count), np.tri(count)) @ self._moves
        (low, high), most = np.repeat(settings.mv_limits, count, axis=0).T, np.repeat(settings.move_limits[:, 1], count)
        cost = cp.quad_form(self._moves, cp.psd_wrap(hessian)) / 2 + self._gradient @ self._moves
        limits = [positions >= low, positions <= high, self._moves >= -most, self._moves <= most]
        self._checked = (np.flatnonzero(tuning.limited)[:, np.newaxis] * horizon + tuning.limit_cycles - 1).ravel()
        if len(self._checked):
            self._free, slack = cp.Parameter(len(self._checked)), cp.Variable(len(self._checked))
            low, high = settings.cv_limits[self._checked // horizon].T
            outputs = self._free + effect[self._checked] @ self._moves - slack
            cost += cp.quad_form(slack, cp.psd_wrap(sparse.diags_array(tuning.limit_price[0].ravel()))) / 2
            limits += [outputs >= low, outputs <= high]
        self._problem = cp.Problem(cp.Minimize(cost), limits)

    def moves(self, situation: Situation) -> Floats:
        path = situation.outlook.path
        self._gradient.value = self._weighted @ np.nan_to_num(path - situation.settings.setpoints[:, None]).ravel()
        self._positions.value = np.repeat(situation.positions, self._count)
        if len(self._checked):
            self._free.value = path.ravel()[self._checked]
        self._problem.solve(solver="OSQP", warm_start=True, eps_abs=1e-6, eps_rel=1e-6, max_iter=100_000)
        return self._moves.value[:: self._count]


class DoMpcPeer:
    """The heater as a discrete model with two states for each temperature, and IPOPT silenced."""

    name = "do-mpc"

    def __init__(self, design: Design) -> None:
        warnings.simplefilter("ignore")  # of its optional features, and of casadi's next release
        import do_mpc

        lags = np.repeat([4.0, 5.0], 4)
        gains = np.vstack([HEATER_GAINS * (lag == HEATER_LAGS) for lag in (4, 5)])
        self._a = np.diag(np.exp(-design.application.interval / lags))
        self._b, self._state = (np.eye(8) - self._a) @ gains, np.zeros(8)
        model = do_mpc.model.Model("discrete")
        x, u = model.set_variable("_x", "x", (8, 1)), model.set_variable("_u", "u", (4, 1))
        model.set_rhs("x", self._a @ x + self._b @ u)
        model.setup()
        self._mpc = mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = design.tuning.horizon, design.application.interval
        mpc.settings.supress_ipopt_output()
        error = model.x["x"][:4] + model.x["x"][4:] - design.settings.setpoints
        mpc.set_objective(mterm=error.T @ error, lterm=error.T @ error)
        mpc.set_rterm(u=1.0)
        mpc.bounds["lower", "_u", "u"], mpc.bounds["upper", "_u", "u"] = design.settings.mv_limits.T
        mpc.setup()
        mpc.set_initial_guess()

    def moves(self, situation: Situation) -> Floats:
        self._state = self._a @ self._state + self._b @ situation.positions
        self._mpc.u0 = situation.positions
        return self._mpc.make_step(self._state).ravel() - situation.positions
