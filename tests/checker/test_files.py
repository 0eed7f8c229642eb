"""Certificates as users meet them: worked by hand, from the commands, damaged, and in studies."""

import ast
import json
import shutil
from pathlib import Path

import pytest

import ceem_mc
from ceem_mc import InputError, Sensor, generate, solve, verify
from ceem_mc.benchmarks import run_study, standard_set, verify_folder
from ceem_mc.checker import reading

from certificates import certified, checked
from support import worked_schedule_case, yard
from timed import worked_case

SAVED = Path(__file__).parents[1] / "saved"
# Both must be rescued. Their round trips are 6 and 8 long, and the tour through both is 12.
PAIR = yard(
    sensors=[Sensor("a", 3, 0, 50, 10), Sensor("b", 0, 4, 50, 10)], theta=0, objective="travel"
)
EXACT = {"backward": False, "remembers": 1, "blur": 0, "needs": True, "lengths": True}
HEADER = {
    **{"format": "ceem-mc-certificate", "version": 1, "operation": "round", "objective": "travel"},
    **{"sensors": 2, "chargers": 1, "infeasible": False, "value_bound": 11.999, "lean": False},
    **{"memory": [[1], [0]], "passes": [EXACT | {"floor": True, "subset-rows": True}]},
}
# The three routes cost 6 − 4, 8 − 6 and 12 − 10, but staying home is free: the bound is 10.
LEAF = {"level": 0, "sensors": [4, 6], "cheapest": [0]}
# With prizes of 7 and 9 they cost −1, −1 and −4, and 16 − 4 is 12.
TIGHT = {"level": 0, "sensors": [7, 9], "cheapest": [0]}


def test_the_checker_works_out_the_bound_of_a_leaf_itself():
    assert checked(PAIR, [HEADER, TIGHT]) == (11.999, 11.999)
    assert checked(PAIR, [HEADER, LEAF]).established == pytest.approx(10)
    too_much = checked(PAIR, [HEADER | {"value_bound": 12.001}, TIGHT])
    assert 11.9999999 < too_much.established <= 12


def test_a_tree_is_as_good_as_its_worst_leaf():
    """No plan leaves a out, and a dual of 1,000 shows that."""
    split = {"split": "visit", "sensors": [0], "chargers": [0]}
    without = TIGHT | {"sensors": [1000, 0]}
    assert checked(PAIR, [HEADER, split, without, TIGHT]).holds
    assert checked(PAIR, [HEADER, split, without, LEAF]).established == pytest.approx(10)
    assert checked(PAIR, [HEADER, split, {}, TIGHT]).established == 0


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [("efficiency", 0.679886), ("travel", 85.3732), ("charge", 206.0081), ("makespan", 107.3732)],
)
def test_each_objective_of_the_worked_case(objective, optimum):
    result, lines = certified(instance := worked_case(objective=objective))
    assert result.status == "optimal"
    assert checked(instance, lines) == (result.value_bound, pytest.approx(optimum, rel=2e-6))


def test_infeasibility_is_certified_and_keeps_its_cause():
    result, lines = certified(late := worked_case(period=90))
    assert (result.status, checked(late, lines)) == ("infeasible", (None, None))
    assert "period" in result.message
    assert not checked(worked_case(), lines).holds
    dying = late.replace(objective="deaths")
    assert checked(dying, certified(dying)[1]) == (1, 1)


@pytest.mark.parametrize("objective", ["deaths", "lifetime"])
def test_continuous_operation_has_the_bound_of_a_solve_without_a_certificate(objective):
    ((instance, _),) = standard_set([20], [f"remote-{objective}"], "continuous-1")
    result, lines = certified(instance, search=False)
    assert len(lines) > 1
    assert checked(instance, lines) == (result.value_bound,) * 2
    assert result.value_bound == pytest.approx(solve(instance, search=False).value_bound, rel=0.05)


@pytest.mark.parametrize("limit", [0, 0.01, 0.03, 0.1])
def test_a_solve_that_is_stopped_certifies_its_bound_so_far(tmp_path, ticking, limit):
    ticking(1e-4)
    ((instance, best),), file = standard_set([30], ["clustered-mixed"]), tmp_path / "proof.jsonl"
    result = solve(instance, "auto", limit, threads=1, start=best, certificate=file, search=False)
    assert verify(instance, file, 1e6) == (result.value_bound,) * 2
    assert result.status == "feasible"
    assert result.value_bound == 1 if limit == 0 else limit < 0.1 or result.value_bound < 0.95


def test_the_commands(command):
    command("generate --sensors 12 --chargers 2 --seed 1 -o net.json")
    _, solved, _ = command("solve net.json --objective travel --certificate p.jsonl --json")
    bound = json.loads(solved)["value_bound"]
    assert command("verify net.json p.jsonl --objective travel")[:2] == (
        0,
        f"verified: no plan has travel below {bound!r}\n",
    )
    status, shown, _ = command("verify net.json p.jsonl --objective travel --beta 0.5 --json")
    assert (status, json.loads(shown)["holds"]) == (1, False)
    assert json.loads(shown)["established"] < 0.51 * bound
    status, _, errors = command("verify net.json p.jsonl")
    assert (status, "it has objective efficiency" in errors) == (2, True)
    status, _, errors = command("verify p.jsonl net.json")
    assert (status, "format is 'ceem-mc-certificate', but" in errors) == (2, True)
    status, _, errors = command("verify net.json net.json")
    assert (status, "no JSON object, as a certificate's are" in errors) == (2, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--method dinkelbach", "the method dinkelbach gives no certificate"),
        ("--method exact+repair", "gives no certificate"),
        ("--constraints mine.py:add", "cannot cover the constraints of mine.py:add"),
        ("--certificate p.json -o p.json", "they are the same file"),
        ("--beta 1e60", "from 1e-40 to 1e40"),
        ("--certificate net.json", "it is also the input"),
        ("--certificate nowhere/p.jsonl", "there is no folder"),
    ],
)
def test_what_cannot_be_certified_is_refused_before_the_solve(command, monkeypatch, line, cause):
    ceem_mc.write(PAIR, "net.json")
    Path("mine.py").write_text("def add(model):\n    model.g['c1', 'a'].fix(1)")
    monkeypatch.setattr("ceem_mc.solving.entry.scored_run", None)
    status, _, errors = command(f"solve net.json --certificate p.jsonl {line}")
    assert (status, cause in errors, Path("p.jsonl").exists()) == (2, True, False)


def test_a_round_that_is_too_large_is_refused(tmp_path):
    with pytest.raises(InputError, match="certificate takes at most 1,000 sensors"):
        solve(generate(1001, 2), certificate=tmp_path / "p")


def _text(*lines):
    return "\n".join(line if isinstance(line, str) else json.dumps(line) for line in lines)


_SPLIT = {"split": "edge", "sensors": [0, 1]}
_CUT = {"cut": "connectivity", "sensors": [0], "key": 1, "chargers": [0], "dual": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: format must be"),
        ("\x00\x01PK", "line 1 is no JSON object"),
        ("[" * 100_000, "line 1 is no JSON object"),
        (_text(HEADER | {"version": 2}), "version must be 1"),
        (_text(HEADER | {"sensors": 3}, TIGHT), "it has sensors 2"),
        (_text(HEADER | {"value_bound": float("nan")}, TIGHT), "value_bound needs a number"),
        (_text(HEADER | {"memory": [[2], [0]]}, TIGHT), "memory needs an index below 2"),
        (_text(HEADER), "ends before its leaves cover all plans"),
        (_text(HEADER, _SPLIT, TIGHT), "ends before its leaves cover all plans"),
        (_text(HEADER, TIGHT, TIGHT), "line 2: the tree ends here"),
        (_text(HEADER, *[_SPLIT] * 3000), "at most 2,000 deep"),
        (_text(HEADER, json.dumps(TIGHT)[:-5]), "line 2 is no JSON object"),
        (_text(HEADER, TIGHT | {"sensors": [7, 10**400]}), "sensors needs a number"),
        (_text(HEADER, TIGHT | {"sensors": [7, "__import__('os')"]}), "sensors needs a number"),
        (_text(HEADER, TIGHT | {"cuts": [_CUT]}), "a key must be in its set"),
        (_text(HEADER, TIGHT | {"cuts": [_CUT | {"key": 0, "dual": -1}]}), "dual needs a number"),
        (_text(HEADER, TIGHT | {"cuts": [_CUT | {"cut": "floor"}]}), "a floor cut needs floors"),
        (_text(HEADER, TIGHT | {"subset-rows": [{"sensors": [0, 1]}]}), "needs a list of 3"),
        (_text(HEADER, " " * reading.LONGEST_LINE + "{}"), "line 2 is longer than"),
    ],
    ids=range(19),
)
def test_a_damaged_file_is_refused_by_its_line(tmp_path, text, cause):
    (file := tmp_path / "proof.jsonl").write_text(text)
    with pytest.raises(InputError, match=cause):
        verify(PAIR, file)


def test_a_file_as_an_editor_saves_it_passes(tmp_path):
    text = _text(HEADER, TIGHT, "", "").replace("\n", "\r\n")
    (file := tmp_path / "proof.jsonl").write_bytes(text.encode("utf-8-sig"))
    assert verify(PAIR, file).holds


def test_an_oversized_missing_or_endless_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot read"):
        verify(PAIR, file := tmp_path / "proof.jsonl")
    file.write_text(
        _text(
            HEADER,
            *[_SPLIT | {"split": "visit", "sensors": [0], "chargers": [0]}, TIGHT] * 1500,
            TIGHT,
        )
    )
    with pytest.raises(InputError, match="did not end within 0 s"):
        verify(PAIR, file, time_limit=0)
    monkeypatch.setattr(reading, "LARGEST_FILE", 1000)
    with pytest.raises(InputError, match="at most 1,000 bytes"):
        verify(PAIR, file)


def test_a_row_of_continuous_operation_may_not_reward_a_leg():
    header = HEADER | {"operation": "continuous", "objective": "deaths", "sensors": 1}
    row = {"row": "legs", "by": 2000, "time": 1, "refills": 0, "battery": 1e6}
    with pytest.raises(reading.RefusalError, match="reward a leg"):
        checked(worked_schedule_case(), [header | {"value_bound": 1}, row])


def test_the_checker_needs_nothing_beside_its_folder_but_numpy_and_numba():
    plain = {"collections", "fractions", "itertools", "json", "math", "typing", "numpy", "numba"}
    for file in Path(reading.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and not node.level else []
            assert {name.partition(".")[0] for name in names} <= plain


@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        ("1", ([30], ["clustered-mixed"])),
        ("1-continuous", ([20], ["remote-deaths"], "continuous-1")),
        ("1-routing", ([50], ["remote-deaths"], "continuous-1")),
    ],
)
def test_a_saved_certificate_still_passes(name, chosen):
    ((instance, _),) = standard_set(*chosen)
    assert verify(instance, SAVED / f"certificate-{name}.jsonl").holds


STUDY = {"methods": ["ring"], "grid": {"sensors": 8, "chargers": 2}, "repeats": 2}


def test_a_study_keeps_certificates_and_verify_checks_its_bounds(tmp_path):
    run_study(STUDY, out := tmp_path / "out", jobs=1)
    assert "Could not check 4 bounds without a certificate" in " ".join(verify_folder(out).remarks)

    runs = run_study(STUDY | {"certificates": True}, out, jobs=1).runs
    found = verify_folder(out)
    assert found.passed
    assert "Checked 4 bounds by a certificate." in found.remarks
    assert "Could not" not in " ".join(found.remarks)

    one, other = (out / "certificates" / f"{key}.jsonl" for key in runs.reference_key)
    shutil.copy(one, other)
    one.write_text(_text(one.read_text().splitlines()[0], *[_SPLIT, {}] * 1500, {}))
    assert "did not end within 0 s" in " ".join(verify_folder(out, time_limit=0).differences)
    one.unlink()
    found = verify_folder(out)
    (difference,) = found.differences
    assert difference.startswith("n8-m2-r1, the reference at theta")
    assert "Could not check 1 bound without a certificate: n8-m2-r0" in " ".join(found.remarks)


def test_shipped_references_are_solved_again_to_be_certified(command):
    line = "bench gap --suite timed-1 --sensors 10 --kinds uniform-deaths --methods exact --jobs 1"
    assert command(f"{line} --certificates --out out")[0] == 0
    status, shown, _ = command("bench verify out")
    assert (status, "Checked 2 bounds" in shown, "Could not" in shown) == (0, True, False)


def test_a_study_with_constraints_or_no_references_takes_no_certificates(tmp_path):
    for change in ({"constraints": print}, {"references": "none"}):
        with pytest.raises(InputError, match="certificates"):
            run_study(STUDY | {"certificates": True} | change, tmp_path / "out")
