import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from astropy.io import votable
from astropy.io.votable.ucd import check_ucd
from astropy.table import Table
from hypothesis import given, strategies as st

from magnetrawl import InputError
from magnetrawl.catalog import latex_table, write_votable
from magnetrawl.catalog.output._latex_cells import cell, error_columns
from magnetrawl.catalog.output._latex_text import escaped
from magnetrawl.config import Latex
from magnetrawl.tables import CATALOG, value_text

ODD_NAMES = ["[a] 50% & $1 #2 a_b {c} ~^\\input x", '*Étoile "B" <3σ|4°> -- 星 \x01\n\nend']
MEASURED = {
    "trigtime": pd.Timestamp("2020-04-27 18:26:20.123456", tz="UTC"),
    "met": 609704785.123456,
    "association": "SGR 1806-20",
    "ra_max": 272.16,
    "dec_max": -20.41,
    **{"t90": 0.1234, "t90_err_plus": 0.0123, "t90_err_minus": 0.0121},
    **{"fluence": 4.7412e-7, "fluence_err_plus": 2.21e-8, "fluence_err_minus": 1.96e-8},
    **{"kt_median_ottb": 31.24, "kt_err_plus_ottb": 1.42, "kt_err_minus_ottb": 1.31, "kt_max_ottb": 31.0},
    **{"luminosity": 3.1e40, "luminosity_err_plus": 2e39, "luminosity_err_minus": 3e39, "distance_kpc": 8.7},
    **{"fluence_is_lower_limit": False, "goodness": 0.5, "fit_is_poor": False, "slc_index": 3},
}
CHANGES = [
    {},
    {"fluence_is_lower_limit": True, "saturated": True, "fit_is_poor": True},
    {"fluence_is_lower_limit": True, "window_is_cut_short": True, "kt_is_bounded_ottb": False},
    *({"association": name} for name in ODD_NAMES),
]
ROWS = CATALOG.completed([*(MEASURED | change for change in CHANGES), {"association": "unassociated"}])


def latex(columns, rows=ROWS, **settings):
    return latex_table(CATALOG, rows, Latex(columns=columns, **settings), (8, 200))


def cells(columns, rows=ROWS):
    body = latex(columns, rows).partition("\\endfoot\n")[2].partition("\\end{longtable}")[0]
    return [re.split(r" (?<!\\)& ", line.removesuffix(r" \\")) for line in body.splitlines()]


@pytest.mark.filterwarnings("ignore:The unit 'erg' has been deprecated")
@pytest.mark.parametrize("count", [len(ROWS), 0])
def test_the_votable_validates_and_keeps_values_nulls_and_units(tmp_path, count):
    write_votable(path := tmp_path / "catalog.vot", CATALOG, ROWS[:count])
    assert votable.validate(str(path), report := io.StringIO()), report.getvalue()
    table = Table.read(path)
    assert (table.colnames, len(table)) == (CATALOG.names, count)
    assert (table["fluence"].unit, table["peak_flux"].unit) == ("erg/cm2", "ph/(cm2 s)")
    assert "8–200 keV" in table["fluence"].description
    if count:
        assert table["fluence"].tolist() == [4.7412e-7] * 5 + [None]
        assert table["slc_index"].tolist() == [3] * 5 + [None]
        assert table["saturated"].tolist() == [None, True, *[None] * 4]
        assert (table["trigtime"][0], table["met"][0]) == ("2020-04-27T18:26:20.123456", MEASURED["met"])
        assert table["association"][3] == ODD_NAMES[0]
        assert table["association"][4].startswith('*Étoile "B" <3σ|4°> -- 星 ?')
        return
    ucds = {field.name: field.ucd for field in votable.parse_single_table(path).fields}
    assert all(check_ucd(ucd, check_controlled_vocabulary=True) for ucd in ucds.values())
    assert [name for name, ucd in ucds.items() if ucd == "pos.eq.ra;meta.main"] == ["ra_max"]
    assert (ucds["fit_glat"], ucds["t90_err_plus_bb2"]) == ("pos.galactic.lat", "stat.error;time.duration")
    assert "stat.value" not in ucds.values()


def test_values_are_rounded_to_their_errors_and_limits_are_marked():
    plain, saturated, cut_short, *_, missing = cells(["association", "t90", "fluence", "kt_median_ottb", "luminosity"])
    assert plain == [
        "SGR 1806$-$20",
        r"$0.123\pm0.012$",
        r"$(4.74^{+0.22}_{-0.20})\times10^{-7}$",
        "$31.2^{+1.4}_{-1.3}$",
        r"$(3.10^{+0.20}_{-0.30})\times10^{40}$",
    ]
    assert saturated[:3] == [r"SGR 1806$-$20{}$^\ddagger$", "${<}0.123$", r"${>}4.74\times10^{-7}$"]
    assert saturated[4].endswith(r"^\dagger$")
    assert cut_short[1:4] == ["${>}0.123$", r"${>}4.74\times10^{-7}$", "$[29.9, 32.7]$"]
    assert missing == ["unassociated", *[r"\ldots"] * 4]
    assert cells(["kt_max_ottb"])[:3] == [["$31.0$"], ["$31.0$"], ["not bounded"]]


def test_only_the_notes_that_are_needed_are_there():
    whole, plain = (latex(["fluence", "kt_median_ottb", "luminosity"], rows) for rows in (ROWS, ROWS[:1]))
    for words in ("lower limit", "do not bound", "fits poorly", "is biased"):
        assert (words in whole, words in plain) == (True, False)
    assert "8--200~keV" in plain
    assert "SGR 1806$-$20 at 8.7~kpc" in plain
    assert "earlier release" not in whole
    assert "earlier release" in latex(["fluence"], ROWS.drop(columns="fluence_is_lower_limit"))


def test_a_time_in_a_leap_second_is_printed_as_it_was():
    row = {"trigtime": pd.Timestamp("2016-12-31 23:59:59.999999", tz="UTC"), "met": 504921604.5}
    assert cells(["trigtime"], CATALOG.completed([row])) == [["2016-12-31 23:59:60.500"]]


@given(st.floats(1e-9, 1e42), st.floats(1e-3, 2), st.floats(1e-3, 1))
def test_latex_has_the_same_digits_as_the_report_pages(value, plus, minus):
    numbers = {"energy": value, "energy_err_plus": plus * value, "energy_err_minus": minus * value}
    text = cell(numbers, CATALOG.schema.field("energy"), error_columns("energy")).text.partition(r"\times")[0]
    expected = value_text(*numbers.values()).partition("×")[0]
    assert set(re.findall(r"[\d.]+", text)) == set(re.findall(r"[\d.]+", expected))


@given(st.text([*map(chr, range(0x180)), *"σ′−≤“”星\u0301\u2028"]))
def test_escaped_text_has_no_live_special_character(text):
    written = escaped(text)
    assert written.isascii()
    assert written.isprintable()
    commands = r"\$(\\[a-z]+|\^\\circ|\^\d|\\[{}]|[<>|']+)\$|\\[&%$#_]|\\.\{[a-zA-Z]?\}|\{[][*`]?\}"
    assert not set(re.sub(commands, "", written)) & set("\\&%$#_{}~^[]*")


@pytest.mark.parametrize("environment", ["longtable", "table*"])
def test_every_column_gives_balanced_lines_of_one_length(environment):
    text = latex(CATALOG.names, environment=environment)
    lines = [re.sub(r"\\[{}$&%]", "", line) for line in text.splitlines() if not line.startswith("%")]
    assert text.isascii()
    assert all(line.count("{") == line.count("}") and line.count("$") % 2 == 0 and "%" not in line for line in lines)
    assert {line.count("&") for line in lines} == {0, len(CATALOG.names) - 1}
    assert re.findall(r"\\begin\{(.*?)\}", text) == re.findall(r"\\end\{(.*?)\}", text)[::-1]


def test_a_misspelt_column_is_refused_with_the_nearest_names():
    with pytest.raises(InputError, match=r"'kt_ottb' is no column of the catalog; the nearest names are .*kt_max_ottb"):
        latex(["kt_ottb"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_every_column(tmp_path):
    parts = [latex(names.tolist()) for names in np.array_split(CATALOG.names, 40)]
    parts += [latex(["association", "fluence"], rows, environment="table*") for rows in (ROWS, ROWS[:0])]
    parts += [latex(["association"], rows) for rows in (ROWS, ROWS[:0])]
    document = r"\documentclass{article}\usepackage{longtable}\begin{document}" + "\n".join(["", *parts])
    (tmp_path / "paper.tex").write_text(document + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Missing character" not in (tmp_path / "paper.log").read_text()
