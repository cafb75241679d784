"""A program written against a release keeps working. Additions pass; removals and changes fail."""

import json
from pathlib import Path
from typing import get_origin, get_type_hints

import pytest

from faultlabel import Ambiguous, cli
from faultlabel_models import hhsmm
from faultlabel_models.emm import EMM
from tests.public_surface import REQUIRED, describe, flags, served

RELEASED = json.loads((Path(__file__).parent / "fixtures/public-1.0.json").read_text("utf-8"))


def broken_calls(released, now):
    """The parameters that make a call written for `released` fail, or mean something else."""
    by_place = [each for each in released if each.split()[1].startswith("positional")]
    moved = [each for place, each in enumerate(by_place) if now[place : place + 1] != [each]]
    changed = [each for each in released if each not in now]
    demanded = [
        each
        for each in now
        if each not in released and each.endswith(f" {REQUIRED}") and " var_" not in each
    ]
    return sorted({*moved, *changed, *demanded})


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_keeps_its_members_and_parameters(name):
    now = describe(name)
    for member, released in RELEASED["names"][name].items():
        assert member in now
        if isinstance(released, list):
            assert broken_calls(released, now[member]) == [], member
        else:
            assert now[member] == released, member


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags(command):
    assert command in cli.COMMANDS
    now = flags(command)
    for spelling, released in RELEASED["commands"][command].items():
        flag = now.pop(spelling)
        for fact in ("action", "values", "default"):
            assert flag[fact] == released[fact], spelling
        assert flag["required"] <= released["required"], spelling
        if flag["choices"]:
            assert released["choices"], spelling
            assert set(released["choices"]) <= set(flag["choices"]), spelling
    assert not [spelling for spelling, added in now.items() if added["required"]]


def test_the_routes_for_scripts_are_served():
    assert served([*RELEASED["routes"], "GET /api/none"]) == RELEASED["routes"]


def test_documented_attributes_of_instances_and_of_results_remain():
    model = EMM(1.0)
    assert all(hasattr(model, name) for name in ("centres", "counts", "thresholds", "chain"))
    question = Ambiguous("year", "Which year?", [])
    assert (question.option, question.question, len(question.choices)) == ("year", "Which year?", 0)
    returned = get_type_hints(hhsmm.fit_em)["return"]
    fit = get_origin(returned) or returned
    assert {"model", "trace", "converged", "aic", "bic"} <= {*dir(fit), *get_type_hints(fit)}


A, B = "a positional_or_keyword required", "b positional_or_keyword 1"


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        ([A, B, "c positional_or_keyword None", "d keyword_only 2"], False),
        ([A], True),
        ([B, A], True),
        ([A, "b positional_or_keyword 2"], True),
        ([A, "b keyword_only 1"], True),
        ([A, "c positional_or_keyword None", B], True),
        ([A, B, "c keyword_only required"], True),
    ],
)
def test_only_optional_additions_keep_calls_working(now, breaks):
    assert bool(broken_calls([A, B], now)) == breaks
