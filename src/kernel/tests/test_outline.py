from __future__ import annotations

import pytest

from calcpy_kernel.syntax.outline import outline


@pytest.mark.parametrize("code, name, last_assigned", [
    ("a = 5; b, c = 1, 2", "a", "c"),
    ("a = 1\nb //= 2\nc[0] = 3", "b", "b"),
    ("a: int = 1\nif a: b = 2; c = 3\nfor d in e:\n    f = 1", "a", "a"),
    ("import a", None, None),
])
def test_the_variable_that_is_the_result(code: str, name: str | None, last_assigned: str | None) -> None:
    facts = outline(code)
    assert (facts.get("resultName"), facts.get("lastAssigned")) == (name, last_assigned)


@pytest.mark.parametrize("code, pieces", [
    ("a = 'é😀'; (a +\r\n 'é')  # é", ["a = 'é😀'; ", "(a +\n 'é')", "  # é"]),
    ("1, 2", ["", "(1, 2)", ""]),
    ("%%time\n%time f('é')\n", ["%%time\n%time ", "f('é')", "\n"]),
    (" len(«\xa0a\xa0»)", ["", 'len("a")', ""]),
    ("a = 1", None),
])
def test_the_last_expression(code: str, pieces: list[str] | None) -> None:
    assert outline(code).get("lastExpression") == pieces


def test_names_that_may_and_that_must_come_from_elsewhere() -> None:
    facts = outline("a = 1; b = a + b\nif _d: e = 1\nf'{e}'\nt.query('x > @limit')\ndef f(p): return p + g + a")
    assert facts["uses"] == ["_d", "b", "e", "g", "limit", "t"]
    assert facts["unbound"] == ["_d", "b", "g", "t"]
    assert (facts["binds"], facts["surelyBinds"]) == (["a", "b", "e", "f"], ["a", "b", "f"])


def test_objects_that_are_changed() -> None:
    code = "a['k'] = r.size\nb.get(1).append(r)\ndel c[0]\nd.drop(0, inplace=True)\ndef f(p): e.sort(); p.sort()"
    assert outline(code)["changes"] == ["a", "b", "c", "d", "e"]


def test_what_functions_look_up_later() -> None:
    facts = outline("def f(a, b=c):\n    return a + d\ng = lambda h: h + i\nsorted(j, key=lambda k: m)")
    assert (facts["functions"], facts["inFunctions"]) == (["f", "g"], ["d", "i"])


def test_imports() -> None:
    facts = outline("from a import (b,\n c); d = 1\nif d:\n    import e.f")
    assert (facts["imports"], facts["modules"], facts["sets"]) == (["from a import (b,\n c)"], ["a", "e"], ["d", "e"])


def test_attributes_of_globals_alone() -> None:
    code = "f'{calc.fn.PI()}'\n'calc.a' # calc.b\nmy.calc.c\ndef f(calc): calc.d"
    assert outline(code)["attributes"] == ["my.calc", "calc.fn"]


def test_parts_keep_decorators_and_blocks_whole() -> None:
    parts = ["# a\n", "a = 1; b = '''\nc'''\n", "@calc.script\ndef f(): pass\n\n", "if a: pass\nelse: pass"]
    facts = outline("".join(parts))
    assert (facts["parts"], facts["scripts"]) == (parts, ["f"])


def test_code_that_cannot_be_parsed_may_use_any_of_its_words() -> None:
    facts = outline("a = calc.fn(_b")
    assert (facts["sets"], facts["unbound"], facts["attributes"]) == (["a"], ["_b", "calc"], ["calc.fn"])
