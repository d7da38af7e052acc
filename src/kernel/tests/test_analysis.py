"""What the engine is told of a cell before it runs."""
import pytest
from calcpy_kernel.syntax.analysis import analyse


@pytest.mark.parametrize("code, needs, binds", [
    ("y = x + 1", ["x"], ["y"]),
    ("x = 1\nx + 1", [], ["x"]),
    ("x += 1", ["x"], ["x"]),
    ("[n * rate for n in sizes]", ["rate", "sizes"], []),
    ("for row in rows: total = row", ["rows"], ["row", "total"]),
    ("import os.path as p, json", [], ["json", "p"]),
    ("_own = pd.Series([len('a')])", [], []),
    ("with open(path) as file: pass", ["path"], ["file"]),
])
def test_names_that_a_cell_needs_and_binds(code, needs, binds):
    analysis = analyse(code)
    assert (analysis["needs"], analysis["binds"]) == (needs, binds)


def test_a_function_reads_its_names_when_it_is_called():
    analysis = analyse("def taxed(price):\n    return price * rate")
    assert (analysis["needs"], analysis["deferred"]) == ([], ["rate"])


@pytest.mark.parametrize("code, assigned_into, suspects", [
    ("df['a'] = 1", ["df"], []),
    ("rows.append(1)", [], ["rows"]),
    ("df.dropna(inplace=True)", [], ["df"]),
    ("rows = []\nrows.append(1)", [], []),
])
def test_objects_that_a_cell_may_change(code, assigned_into, suspects):
    analysis = analyse(code)
    assert (analysis["assignsInto"], analysis["suspects"]) == (assigned_into, suspects)


@pytest.mark.parametrize("code, uses_sheet, references, hidden", [
    ("xl('A1:B2')", True, ["A1:B2"], 0),
    ("xl('%1') + xl('%2')", False, [], 2),
    ("xl(name)", True, [], 0),
    ("'xl(\"A1\")'", False, [], 0),
])
def test_what_a_cell_reads_of_the_sheet(code, uses_sheet, references, hidden):
    analysis = analyse(code)
    assert (analysis["usesSheet"], analysis["references"], analysis["hiddenArguments"]) == (
        uses_sheet, references, hidden)


def test_code_that_does_not_parse_still_claims_the_name_that_it_assigns():
    analysis = analyse("ok = 1\ntotal = (2")
    assert (analysis["binds"], analysis["syntaxError"][1]) == (["ok", "total"], 2)
