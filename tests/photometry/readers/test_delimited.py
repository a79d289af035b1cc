import gzip

import pytest
from photometry_files import HEADER, POINTS, ROWS, as_text, read, read_points, write

from soft_stream.errors import InputError

CLEAN = as_text()
EUROPEAN = as_text(delimiter=";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("# température\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "tabs": as_text(delimiter="\t"),
    "aligned": as_text(delimiter="   \t "),
    "commented header": "# " + as_text(delimiter=" "),
    "commas in the header only": ", ".join(HEADER) + "\n" + as_text(ROWS, " "),
    "decimal commas": EUROPEAN,
    "decimal commas and thousands": EUROPEAN.replace("1234", "1.234").replace("59", "59 "),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "Excel's separator line": "sep=;\n" + EUROPEAN,
    "typeset minus": CLEAN.replace("-", "−"),
    "upper case": CLEAN.upper(),
    "stray spaces": as_text(delimiter=" , "),
    "title": "Flux by band and time, object SN1\n\n" + CLEAN,
    "title above a commented header": "Flux by band and time\n# " + as_text(delimiter=" "),
    "comments": '# mjd, band, flux, fluxerr: see "notes\n' + CLEAN.replace("ab\n", "ab # x\n#\n"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "a rule under the header": as_text([HEADER, [":---"] * 7, *ROWS], " | "),
    "unsorted": as_text([HEADER, ROWS[1], ROWS[2], ROWS[0]]),
    "files joined": as_text([HEADER, ROWS[0]]) + "\ufeff" + as_text([HEADER, *ROWS[1:]]),
    "trailing delimiters": CLEAN.replace("ab\n", "ab,\n"),
    "notes over two lines": as_text([[*HEADER, "note"], *([*row, '"a,\nb"'] for row in ROWS)]),
    "aliases": as_text([["SNID", "Time", "Filter", "f", "Flux_Error", "ZPT", "magsys"], *ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_clean_result(tmp_path, form):
    assert read_points(write(tmp_path, FORMS[form])) == POINTS


def test_unusable_rows_are_counted_with_their_lines(tmp_path, caplog):
    bad = ["SN1,,ztfg,1,1,27.5,ab", "SN1,59270,ztfg,n/a,1,27.5,ab", "SN1,59271,ztfg,5,0,27.5,ab"]
    bad += ["SN1,59272,ztfg,5,-1,27.5,ab", "SN1,59273,ztfg,5,5,1,27.5,ab"]
    assert read_points(write(tmp_path, CLEAN + "\n".join(bad))) == POINTS
    assert "curve.csv: skipped 5 of 8 rows" in caplog.text
    assert "1 with no time (line 5)" in caplog.text
    assert "2 with no positive error (first at line 7)" in caplog.text
    assert "1 with cells that do not match the header (line 9)" in caplog.text


def test_line_numbers_hold_across_plain_and_irregular_blocks(tmp_path, caplog):
    rows = [f"SN1,{59000 + day},ztfg,1,1,27.5,ab" for day in range(1600)]
    rows[700], rows[1200] = "# a comment", "SN1,60500,ztfg,oops,1,27.5,ab"
    path = write(tmp_path, as_text([HEADER]) + "\n".join(rows))
    assert len(read(path)["SN1"].curve) == 1598
    assert "(line 1202)" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("just some words\n", "no header line"),
        (b"PK\x03\x04....", "save the table as CSV"),
        (b"SQLite format 3\0", "a store.*--db"),
        (b"\x89PNG\0\0\xff\x01", "neither text nor FITS"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged gzip"),
        (CLEAN.replace("band", "colour"), "no band column"),
        (CLEAN.replace("fluxerr", "weight"), "no fluxerr column"),
        (CLEAN.replace(",zp,", ",flux,"), "'flux' and 'flux', which differ"),
        (CLEAN.replace("SN1,59250", '"SN1,59250'), "line 3: a quotation mark is never closed"),
        ("mjd;band;flux;fluxerr;zp\n59000;ztfg;1,234;5;25\n", "line 2: the comma in '1,234'"),
    ],
)
def test_what_cannot_be_read_names_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"curve.csv.*{message}"):
        read(write(tmp_path, content))
