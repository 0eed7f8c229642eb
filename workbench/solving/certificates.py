"""Certificates as files: asking for one, writing it, and having the checker go through it."""

import functools
import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO

from ceem_mc.ground.deadline import Deadline
from ceem_mc.ground.errors import InputError, checked_number
from ceem_mc.ground.files import PathLike, check_path, check_writable, saving, write_text
from ceem_mc.ground.inputs import note_input
from ceem_mc.ground.wording import listed
from ceem_mc.problem import Instance, Result
from ceem_mc.problem.instance import check_instance
from ceem_mc.problem.outcome import Outcome
from ceem_mc.solving.contract.run import checked_threads
from ceem_mc.solving.naming.choice import Choice
from ceem_mc.solving.proving.outlook import ROUTES_LIMITS

if TYPE_CHECKING:
    from ceem_mc.checker import Verdict

CERTIFYING = ("auto", "exact", "routes")
CHECK_SECONDS = 600.0


def check_request(instance: Instance, choice: Choice, path: PathLike) -> None:
    """Refuse what cannot be certified, before any work is done."""
    if choice.plugin or choice.repair or choice.base not in CERTIFYING:
        able = listed(list(CERTIFYING), " or ")
        raise InputError(f"the method {choice.name} gives no certificate; use {able}")
    check_certifiable(instance)
    check_writable(path)


def check_certifiable(instance: Instance) -> None:
    from ceem_mc.checker.problem import Problem

    _refuse_additions(instance)
    if not instance.is_continuous and (excess := ROUTES_LIMITS.excess(instance)):
        raise InputError(f"a round's certificate {excess}")
    with _refusing("cannot certify this instance"):
        Problem(instance.to_dict())


def _refuse_additions(instance: Instance) -> None:
    if additions := instance.additions:
        raise InputError(
            f"a certificate cannot cover the constraints of {additions.name}, as the checker "
            "runs no code of yours; leave out one or the other"
        )


@contextmanager
def _refusing(what: str) -> Iterator[None]:
    from ceem_mc.checker.reading import RefusalError

    try:
        yield
    except RefusalError as error:
        raise InputError(f"{what}: {error}") from None


def write(path: PathLike, instance: Instance, result: Result, outcome: Outcome) -> None:
    from ceem_mc.checker.reading import FORMAT, VERSION

    assert outcome.certificate
    bound, own, lines = outcome.certificate
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "instance": instance.name,
        "operation": instance.operation,
        "objective": instance.objective,
        "sensors": len(instance.sensors),
        "chargers": len(instance.chargers),
        "infeasible": result.status == "infeasible",
        "value_bound": bound if result.value_bound is None else result.value_bound,
    }
    with saving(result):
        write_text(path, "\n".join([json.dumps({**header, **own}), *lines, ""]))


def verify(
    instance: Instance,
    certificate: PathLike,
    time_limit: float = CHECK_SECONDS,
    *,
    threads: int | None = None,
) -> "Verdict":
    """Check a certificate, with a program that shares no code with any solver.

    The verdict has the `claimed` bound on the value, the one that the checker has `established`,
    and whether the claim `holds`. A bound of None says that there is no plan.

    Args:
        instance: The problem.
        certificate: A file that `solve` has written.
        time_limit: In seconds. A check that takes longer is refused.
        threads: Cores to use: 2 unless given.
    """
    check_instance(instance)
    check_path(certificate, "the certificate")
    _refuse_additions(instance)
    seconds = checked_number("the time limit", time_limit, least=0)
    threads = checked_threads(threads)
    note_input(certificate)
    try:
        with open(certificate, "rb") as file, _refusing(f"cannot check {certificate}"):
            return _checked_in_time(instance.to_dict(), file, seconds, threads)
    except OSError as error:
        raise InputError(f"cannot read {certificate}: {error.strerror or error}") from error


def _checked_in_time(
    instance: dict[str, Any], file: BinaryIO, seconds: float, threads: int
) -> "Verdict":
    """This thread only waits, so that it can take Ctrl-C and stop the kernels."""
    import numpy as np

    check, stop, deadline = compiled_checker(), np.zeros(1, dtype=bool), Deadline(seconds)
    with ThreadPoolExecutor(threads) as pricing, ThreadPoolExecutor(1) as reading:
        checking = reading.submit(check, instance, file, stop, pricing.map)
        try:
            while wait([checking], 0.05).not_done:
                if deadline.expired:
                    raise InputError(
                        f"the check did not end within {seconds:g} s; give it more time"
                    )
            return checking.result()
        finally:
            stop[0] = True


@functools.cache
def compiled_checker() -> Callable[..., "Verdict"]:
    from ceem_mc.checker import check, labelling
    from ceem_mc.ground.compiled import keep_compiled

    keep_compiled(labelling.label_paths)
    return check
