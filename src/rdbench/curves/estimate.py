"""From a source to its curve, with all that is to be said about it."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..analysis.reported import reported_points
from ..interface import Incomplete, InputError, Source, positive
from ..numerics.distortions import units_of
from ..numerics.rows import at_most
from ..registry.lookup import Registry, Solver, SolverLike
from ..running.fitting import Fitter, fitter
from ..running.resources import Resources
from ..scoring.networks.sandbox import one_sandbox
from .codecs.running import codec_points
from .codecs.tables import Signal
from .envelope import Point, Target, annotate, envelope, interpolate, without_spike
from .exact import ExactCurve
from .held_out import HeldOut
from .memory import has_memory
from .result import Curve, Fit, distortion_of_mse
from .roles import CURVE_ATOMS
from .scores import VALIDATION_ROWS, Scores
from .signal_sweep import SignalSweep, usual_errors
from .sweep import Sweep

TRAIN_ROWS = 200_000


@dataclass(frozen=True, kw_only=True)
class Question:
    """What a user asks of `curve`. Its fields are those of `rdbench.curve`."""

    seconds: float
    mse: float | None
    bits: float | None
    against: list[Any]
    peak: float | None
    solver: SolverLike | None
    params: Mapping[str, Any]
    seed: int
    resources: Resources


def trace_curve(
    source: Source,
    registry: Registry,
    question: Question,
    reserve: float = 0.0,
    keep: Callable[[Curve], None] | None = None,
) -> Curve:
    """Run the codecs, fit solutions where they are wanted, and join them into R(D).

    Args:
        source: a finite one gets its exact curve.
        registry: has the solvers.
        question: the budget, and any target or codecs. The codecs' own time does not count.
        reserve: seconds of the budget that are left to the caller.
        keep: is given the curve so far, if the fits are interrupted or one of them fails.
    """
    deadline = time.monotonic() + positive("seconds", question.seconds) - reserve
    if question.against and (question.mse is not None or question.bits is not None):
        raise InputError("against compares a codec with the whole curve; leave out mse and bits")
    if question.params and question.solver is None:
        raise InputError("parameters are for one solver; name it with --solver")
    own = (
        None
        if question.solver is None
        else registry.solver(question.solver).with_params(question.params)
    )
    if own and source.finite:
        raise InputError(f"the curve of {source.name} is exact, so it takes no solver; use `run`")
    with at_most(question.resources.threads):
        held_out = HeldOut(source.abridged())
        source = held_out.source
        signal = Signal.of(held_out, question.peak)
        target = _target(source, question.mse, question.bits)
        began = time.monotonic()
        errors = usual_errors(held_out, signal.variance) if signal.variance else None
        codecs, failures = codec_points(question.against, held_out, signal, question.seed, errors)
        deadline += time.monotonic() - began
        curve = Curve(held_out, signal, codecs, failures, reported_points(source, registry))
        if source.finite:
            return _exact(curve, ExactCurve(*source.finite), target, deadline)
        targets = [Target("distortion", distortion_of_mse(source, each.mse)) for each in codecs]
        targets += [
            Target("rate", each.bits * math.log(2)) for each in codecs if each.mse and each.bits
        ]
        wanted = [target] if target else targets
        job = Job(curve, registry, question, target, wanted, deadline, keep, own)
        return job.of_signal() if source.is_signal else job.of_rows()


def _exact(curve: Curve, exact: ExactCurve, target: Target | None, deadline: float) -> Curve:
    answer = exact.answer(target) if target else None
    for codec in curve.codecs:
        exact.at(Target("distortion", codec.mse))
    exact.trace(min(deadline, time.monotonic() + 1) if target else deadline)
    answer = answer and replace(answer, lower_rate=answer.rate)
    return replace(curve, points=exact.corners, answer=answer)


@dataclass(frozen=True)
class Job:
    """An estimate of a curve: of all of it, or only at the `target`."""

    curve: Curve
    registry: Registry
    question: Question
    target: Target | None
    wanted: list[Target]
    deadline: float
    keep: Callable[[Curve], None] | None
    own: Solver | None
    """The one solver whose points make the curve, if the user has named one."""

    @property
    def needed(self) -> list[Target]:
        """What the curve must reach. A codec's rate may lie beyond its end."""
        return [each for each in self.wanted if each == self.target or each.field == "distortion"]

    def of_rows(self) -> Curve:
        source = self.curve.source
        seed = self.question.seed
        rows = len(source.sample("train", seed, None))
        samples, validation = source.spare(seed, min(rows, TRAIN_ROWS), VALIDATION_ROWS)
        train = source.train(seed, samples)
        seconds = self.deadline - time.monotonic()
        scores = Scores(self.curve.held_out, train, validation, seconds, is_helped=not self.own)
        self._refuse_what_is_out_of_reach(scores)
        is_dependent = source.is_dataset and has_memory(source.sample())
        first = self.own or self.registry.default_solver(source.distortion)
        with fitter(source, train, seed, self.question.resources, first) as fits:
            sweep = Sweep(scores, self.registry, fits, self.deadline, not is_dependent, self.own)

            def so_far() -> Curve:
                fit = self._fit(fits, scores.gaussian_points, sweep.fitted, rows)
                fit = replace(
                    fit,
                    tangents=sweep.tangents,
                    bound_rows=len(sweep.bound_rows),
                    has_memory=is_dependent,
                )
                return replace(
                    self.curve,
                    points=[
                        annotate(each, sweep.tangents)
                        for each in without_spike(scores.points, self.needed)
                    ],
                    fit=fit,
                )

            is_whole = self.target is None
            return self._spent(
                lambda: sweep.spend(self.wanted, self.question.seconds, is_whole), so_far
            )

    def of_signal(self) -> Curve:
        curve = self.curve
        source = curve.source
        train = source.train(self.question.seed, None)
        first = self.registry.solver(self.registry.roles["signals"]["squared"])
        with (
            fitter(source, train, self.question.seed, self.question.resources, first) as fits,
            one_sandbox(),
        ):
            sweep = SignalSweep(curve.held_out, train, self.registry, fits, self.deadline, self.own)
            errors = () if self.target else usual_errors(curve.held_out, curve.signal.variance or 0)
            usual = [Target("distortion", distortion_of_mse(source, each)) for each in errors]

            def so_far() -> Curve:
                fit = self._fit(fits, sweep.gaussian_points, sweep.fitted, len(train))
                return replace(curve, points=without_spike(sweep.points, self.needed), fit=fit)

            return self._spent(
                lambda: sweep.spend(self.wanted, usual, self.question.seconds), so_far
            )

    def _fit(self, fits: Fitter, gaussians: list[Point], slopes: list[float], rows: int) -> Fit:
        return Fit(
            envelope(gaussians),
            slopes,
            rows,
            2 * sum(fits.contentions) >= len(fits.contentions) > 0,
            sorted(fits.failing),
        )

    def _spent(self, spend: Callable[[], None], so_far: Callable[[], Curve]) -> Curve:
        target = self.target
        if target and target.is_reached(0, so_far().points[0].distortion):
            return replace(so_far(), answer=so_far().points[0])
        try:
            spend()
        except (KeyboardInterrupt, Incomplete):
            if self.keep:
                self.keep(so_far())
            raise
        curve = so_far()
        if target is None:
            return curve
        answer = interpolate(curve.points, *target)
        if answer is None:
            raise self._out_of_reach(curve.points[-1].rate, curve.points[-1].distortion)
        assert curve.fit
        return replace(curve, answer=annotate(answer, curve.fit.tangents))

    def _refuse_what_is_out_of_reach(self, scores: Scores) -> None:
        is_continuous = not scores.distortion.is_symbolic and scores.alphabet > CURVE_ATOMS
        end = scores.scale.point(scores.scale.slopes[1])
        if self.target and is_continuous and not self.target.is_reached(*end):
            raise self._out_of_reach(*end)

    def _out_of_reach(self, rate: float, distortion: float) -> InputError:
        source = self.curve.source
        units = units_of("bits", source.distortion, source.dim)
        return InputError(
            f"the target is out of reach: the curve of {source.name} ends near "
            f"{units.information(rate):.3g} bits and a {units.distortion_name} of "
            f"{units.distortion(distortion):.3g}; ask for less"
        )


def _target(source: Source, mse: float | None, bits: float | None) -> Target | None:
    if mse is not None and bits is not None:
        raise InputError("give a target in mse or in bits, not both")
    if mse is not None:
        mse = 0.0 if mse == 0 and source.finite else positive("mse", mse)
        return Target("distortion", distortion_of_mse(source, mse))
    if bits is None:
        return None
    if bits == 0:
        return Target("rate", bits)
    return Target("rate", positive("bits", bits) * math.log(2))
